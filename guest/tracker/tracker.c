/*
 * The tracker: a driver that stands in for the boot services that acquire and release things, and keeps a ledger of
 * what is held and by whose call. The host loads it when it is first needed, with the shared memory as its load options.
 */
#include "shared.h"

typedef word (*function)(word, ...);

#define EFI_SUCCESS 0
#define EFI_INVALID_PARAMETER (1ull << 63 | 2)
#define EFI_OUT_OF_RESOURCES (1ull << 63 | 9)
static int is_error(word status) { return (int64_t)status < 0; }

/* UEFI 2.10, 4.3 and 4.4: positions in the system table and in the table of boot services. */
enum { BootServices = 12 };
enum { RaiseTPL = 3, RestoreTPL, AllocatePages, FreePages, AllocatePool = 8, FreePool, CreateEvent, SetTimer };
enum { CloseEvent = 14, InstallProtocolInterface = 16, UninstallProtocolInterface = 18, HandleProtocol };
enum { RegisterProtocolNotify = 21, OpenProtocol = 35, CloseProtocol, OpenProtocolInformation, ProtocolsPerHandle };
enum { LocateHandleBuffer = 39, LocateProtocol, InstallMultipleProtocolInterfaces, UninstallMultipleProtocolInterfaces };
enum { CalculateCrc32 = 43, CopyMem, SetMem, CreateEventEx, SERVICES };
enum { TPL_NOTIFY = 16, TPL_HIGH_LEVEL = 31, EVT_NOTIFY_SIGNAL = 0x200, TimerCancel = 0, ByProtocol = 2, BY_DRIVER = 0x10 };
#define EVT_TIMER 0x80000000ull

/* The table as the tracker found it. */
static function original[SERVICES];

#include "ledger.h"
#include "handing-out.h"
#include "memory.h"
#include "events.h"
#include "protocols.h"
#include "dma.h"

static void *const stand_ins[SERVICES] = {
    [RaiseTPL] = raise_tpl,
    [RestoreTPL] = restore_tpl,
    [AllocatePages] = allocate_pages,
    [FreePages] = free_pages,
    [AllocatePool] = allocate_pool,
    [FreePool] = free_pool,
    [CreateEvent] = create_event,
    [CreateEventEx] = create_event_ex,
    [CloseEvent] = close_event,
    [InstallProtocolInterface] = install_protocol,
    [UninstallProtocolInterface] = uninstall_protocol,
    [InstallMultipleProtocolInterfaces] = install_protocols,
    [UninstallMultipleProtocolInterfaces] = uninstall_protocols,
    [OpenProtocol] = open_protocol,
    [CloseProtocol] = close_protocol,
    [OpenProtocolInformation] = open_protocol_information,
    [ProtocolsPerHandle] = protocols_per_handle,
    [LocateHandleBuffer] = locate_handle_buffer,
};

/* 5b1b31a1-9562-11d2-8e3f-00a0c969723b */
static const word loaded_image_guid[2] = {0x11d295625b1b31a1, 0x3b7269c9a0003f8e};

static word image_registration;

static void *next_image(void) {
  void *image;
  return is_error(original[LocateProtocol]((word)loaded_image_guid, image_registration, &image)) ? 0 : image;
}

/* The host learns where each new image is, and what it is called, while it is there. */
static void on_new_images(void) {
  for (void *image; (image = next_image());) ((function)shared->on_image)((word)image);
}

static void watch_images(void) {
  word event;
  original[CreateEvent](EVT_NOTIFY_SIGNAL, (word)TPL_NOTIFY, on_new_images, (word)0, &event);
  original[RegisterProtocolNotify]((word)loaded_image_guid, event, &image_registration);
  /* A registration begins with those that are there already. */
  while (next_image()) {}
}

word efi_main(word image_handle, function **system_table) {
  /* UEFI 2.10, 4.2 and 9.1.1. */
  struct { word signature; uint32_t revision, size, crc32; } *header = (void *)system_table[BootServices];
  struct { word before[7]; struct shared *load_options; } *image;
  function *services = system_table[BootServices];
  for (int index = 0; index < SERVICES; index++) original[index] = services[index];

  original[HandleProtocol](image_handle, loaded_image_guid, &image);
  shared = image->load_options;
  shared->ledger = (word)ledger;
  shared->call_keeping_tpl = (word)call_keeping_tpl;
  shared->check_tpl = (word)check_tpl;
  shared->check_guards = (word)check_guards;
  watch_mappings();
  watch_images();

  for (int index = 0; index < SERVICES; index++) {
    if (stand_ins[index]) services[index] = stand_ins[index];
  }
  header->crc32 = 0;
  return original[CalculateCrc32]((word)header, (word)header->size, &header->crc32);
}
