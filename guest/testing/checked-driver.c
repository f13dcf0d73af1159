/*
 * A driver for tests of "efirig check". It takes the PCI device in SLOT, or without that every USB device, and gives it
 * an RNG protocol. It is sound, but for the faults that these plant:
 *   LEAKY       it leaks one thing of each kind in every cycle, and its Unload function leaves a buffer
 *   UNTIDY      Stop() leaves a timer and the TPL, and misuses three buffers
 *   FORGETFUL   Stop() leaves its protocol, every second Start() leaks, and the protocol only fails
 *   CLINGING    Stop() leaves the device open
 *   SINGLE_USE  Start() works only once
 *   CARELESS    it mishandles the failure of each allocation in another way
 *   ASSERTING   it ASSERTs that an allocation has worked
 *   BUFFERS     it allocates this many more buffers
 */
#include "processor.h"

typedef unsigned long long word;
typedef word (*function)(word, ...);
#define APART __attribute__((noipa))
#define OUT_OF_RESOURCES (1ull << 63 | 9)
#define UNSUPPORTED (1ull << 63 | 3)
#ifndef BUFFERS
#define BUFFERS 1
#endif

/* UEFI 2.10, 4.3, 4.4 and 14.4.1: positions in the system table, the boot services and the PCI I/O protocol. */
enum { BootServices = 12, RaiseTPL = 3, AllocatePages = 5, FreePages, AllocatePool = 8, FreePool, CreateEvent, SetTimer };
enum { CloseEvent = 14, InstallProtocolInterface = 16, UninstallProtocolInterface = 18, HandleProtocol };
enum { DisconnectController = 34, OpenProtocol, CloseProtocol, InstallMultiple = 41, UninstallMultiple };
enum { Map = 9, Unmap, GetLocation = 14 };
static const word by_driver = 0x10, boot_services_data = 4, tpl_callback = 8, periodic = 1, none = 0;
static const word notifying_timer = 0x80000200, one_second = 10000000;

#ifdef SLOT
static const word bus_guid[2] = {0x4ca568b84cf5b200, 0x9a02503f3eb2ec9e};
#else
static const word bus_guid[2] = {0x44cf0cd22b2f68d6, 0x755b1b0ba2bb8b8e};
#endif
static const word binding_guid[2] = {0x4d1ab44318a031ab, 0x719f1e26090cc0a5};
static const word loaded_image_guid[2] = {0x11d295625b1b31a1, 0x3b7269c9a0003f8e};
static const word rng_guid[2] = {0x433deade3152bca5, 0x441f29dc1cc02e86};

struct device {
  /* UEFI 2.10, 37.5. */
  void *get_info, *get_rng;
  function *bus;
  word controller, pages, mapping, timer, ticks;
  char *name, *buffers[BUFFERS];
};

static function *services;
static word image;
static struct device *current;
/* The first is from the entry point. The second is from the first Start(), and is kept. */
static void *settings, *table;

/* Named as in edk2's library, so that a finding names its caller. */
static APART void *AllocateZeroPool(word size) {
  volatile char *buffer;
  if (services[AllocatePool](boot_services_data, size, &buffer) != 0) return 0;
  while (size-- > 0) buffer[size] = 0;
  return (void *)buffer;
}

static void release(void *buffer) {
  if (buffer) services[FreePool]((word)buffer);
}

static word get_rng(void) {
#ifdef FORGETFUL
  return UNSUPPORTED;
#endif
  volatile char *scratch = AllocateZeroPool(32);
#ifdef ASSERTING
  if (!scratch) {
    for (const char *text = "ASSERT checked-driver.c(1): Scratch != NULL\n"; *text; text++)
      log_character(*text);
    for (;;) {}
  }
#endif
#ifdef CARELESS
  scratch[8] = 1; /* planted: null pointer */
#endif
  release((void *)scratch);
  return scratch ? 0 : OUT_OF_RESOURCES;
}

static void on_timer(word event __attribute__((unused)), struct device *device) { device->ticks++; }

static word open(word controller, function **bus) {
  return services[OpenProtocol](controller, bus_guid, bus, image, controller, by_driver); /* planted: left open */
}

static void close(word controller) { services[CloseProtocol](controller, bus_guid, image, controller); }

static word supported(word self __attribute__((unused)), word controller) {
  function *bus;
  word status = open(controller, &bus);
  if (status != 0) return status;
  close(controller);
#ifdef SLOT
  word segment, bus_number, slot, number;
  bus[GetLocation]((word)bus, &segment, &bus_number, &slot, &number);
  if (slot != SLOT) return UNSUPPORTED;
#endif
  return 0;
}

#ifdef LEAKY
static APART word leak(struct device *device) {
  static word guid[2] = {0x1111111111111111, 0x2222222222222222};
  word pages, event, handle = 0, size = 512, address, mapping;
  AllocateZeroPool(100); /* planted: pool */
  services[AllocatePages](none, boot_services_data, 2ull, &pages); /* planted: pages */
  services[CreateEvent](none, none, none, none, &event); /* planted: event */
  device->bus[Map]((word)device->bus, none, device->pages, &size, &address, &mapping); /* planted: mapping */
  services[InstallProtocolInterface]((word)&handle, guid, none, none); /* planted: handle */
  guid[1]++;
  services[InstallProtocolInterface]((word)&image, guid, none, none); /* planted: protocol */
  return 1;
}
#endif

static void discard(struct device *device) {
  if (device->timer) services[CloseEvent](device->timer);
  if (device->mapping) device->bus[Unmap]((word)device->bus, device->mapping);
  if (device->pages) services[FreePages](device->pages, 1ull);
  for (int index = 0; index < BUFFERS; index++) release(device->buffers[index]);
  release(device->name);
  release(device);
}

static APART word fill_in(struct device *device) {
  device->name = AllocateZeroPool(10); /* planted: name */
#ifdef CARELESS
  while (!*(char *volatile *)&device->name) {} /* planted: endless loop */
#endif
  if (!device->name) return OUT_OF_RESOURCES;
  for (int index = 0; index < BUFFERS; index++) {
    if (!(device->buffers[index] = AllocateZeroPool(20))) return OUT_OF_RESOURCES; /* planted: buffer */
  }
  /* Three pages of which two are given back, as is done to align one. */
  word pages;
  if (services[AllocatePages](none, boot_services_data, 3ull, &pages) != 0) return OUT_OF_RESOURCES;
  services[FreePages](pages, 1ull);
  services[FreePages](pages + 2 * 4096, 1ull);
  device->pages = pages + 4096;
#ifdef SLOT
  word size = 4096, address;
  device->bus[Map]((word)device->bus, none, device->pages, &size, &address, &device->mapping);
#endif
  services[CreateEvent](notifying_timer, tpl_callback, on_timer, device, &device->timer); /* planted: timer */
  services[SetTimer](device->timer, periodic, one_second);
  device->get_rng = get_rng;
#ifdef FORGETFUL
  static word starts;
  static struct { void *get_info, *get_rng; } lasting = {0, get_rng};
  if (++starts % 2 == 0) AllocateZeroPool(4000); /* planted: every second */
  services[UninstallMultiple](device->controller, rng_guid, &lasting, none);
  return services[InstallMultiple]((word)&device->controller, rng_guid, &lasting, none);
#endif
  return services[InstallMultiple]((word)&device->controller, rng_guid, device, none);
}

static APART word start(word self __attribute__((unused)), word controller) {
#ifdef SINGLE_USE
  if (table) return UNSUPPORTED;
#endif
  if (!table && !(table = AllocateZeroPool(256))) return OUT_OF_RESOURCES;
  function *bus;
  word status = open(controller, &bus);
  if (status != 0) return status;
  struct device *device = AllocateZeroPool(sizeof *device); /* planted: device */
#ifdef CARELESS
  if (!device) return OUT_OF_RESOURCES;
#endif
  if (device) device->bus = bus, device->controller = controller;
  status = device ? fill_in(device) : OUT_OF_RESOURCES;
  if (status != 0) {
#ifndef CARELESS
    if (device) discard(device);
#endif
    close(controller);
    return status;
  }
#ifdef LEAKY
  leak(device);
#endif
  current = device;
  return 0;
}

static APART word stop(word self __attribute__((unused)), word controller) {
  struct device *device = current;
  if (!device) return UNSUPPORTED;
  current = 0;
  services[UninstallMultiple](controller, rng_guid, device, none);
#ifdef UNTIDY
  device->timer = 0;
  device->name[10] = 1;
  release(device->buffers[0]);
  services[FreePool]((word)device->buffers[0]); /* planted: double free */
  device->buffers[0] = 0;
#endif
  discard(device);
#ifndef CLINGING
  close(controller);
#endif
#ifdef UNTIDY
  device->pages = 0;
  services[RaiseTPL](tpl_callback); /* planted: raised */
#endif
  return 0;
}

/* UEFI 2.10, 11.1.1. */
static struct { void *supported, *start, *stop; word version, image_handle, handle; } binding = {supported, start, stop, 1, 0, 0};

static word unload(void) {
  if (current) services[DisconnectController](current->controller, image, none);
  services[UninstallProtocolInterface](image, binding_guid, &binding);
  release(table);
#ifndef LEAKY
  release(settings);
#endif
  return 0;
}

word efi_main(word image_handle, function **system_table) {
  /* UEFI 2.10, 9.1.1. */
  struct { word before[11]; void *unload; } *loaded_image;
  services = system_table[BootServices];
  image = binding.image_handle = binding.handle = image_handle;
  services[HandleProtocol](image, loaded_image_guid, &loaded_image);
  loaded_image->unload = unload;
  settings = AllocateZeroPool(48); /* planted: settings */
  return settings ? services[InstallProtocolInterface]((word)&image_handle, binding_guid, none, &binding) : OUT_OF_RESOURCES;
}
