/*
 * A driver for tests: it takes every controller that has the protocol CLAIMS, and does nothing with it.
 *   PCI_SLOT      it takes only the PCI device in this slot
 *   NAME          what its Component Name 2 protocol calls it; without this it has none
 *   START         a statement that Start() begins with
 *   SECOND        the version of a second binding, which is installed later
 *   SELF_CONNECT  its entry point connects every controller that has the protocol
 */
typedef unsigned long long word;
typedef word (*function)(word, ...);

/* UEFI 2.10, 4.3 and 4.4: positions in the system table and in the table of boot services. */
enum { BootServices = 12, InstallProtocolInterface = 16, ConnectController = 33 };
enum { OpenProtocol = 35, CloseProtocol = 36, LocateHandleBuffer = 39 };
static const word by_driver = 0x10, none = 0;

#define USB_IO {0x44cf0cd22b2f68d6, 0x755b1b0ba2bb8b8e}
#define PCI_IO {0x4ca568b84cf5b200, 0x9a02503f3eb2ec9e}
static const word claimed_guid[2] = CLAIMS;
static const word binding_guid[2] = {0x4d1ab44318a031ab, 0x719f1e26090cc0a5};

struct binding {
  void *supported, *start, *stop;
  word version, image_handle, handle;
};

static function *services;

static word open(struct binding *self, word controller, word **interface) {
  return services[OpenProtocol](controller, claimed_guid, interface, self->handle, controller, by_driver);
}

static word stop(struct binding *self, word controller) {
  return services[CloseProtocol](controller, claimed_guid, self->handle, controller);
}

static word supported(struct binding *self, word controller) {
  word *interface, status = open(self, controller, &interface);
  if (status != 0) return status;
  stop(self, controller);
#ifdef PCI_SLOT
  /* UEFI 2.10, 14.4.1. */
  enum { GetLocation = 14 };
  word segment, bus, slot, number;
  ((function)interface[GetLocation])((word)interface, &segment, &bus, &slot, &number);
  if (slot != PCI_SLOT) return 1ull << 63 | 3;
#endif
  return 0;
}

static word start(struct binding *self, word controller) {
  word *interface;
#ifdef START
  START;
#endif
  return open(self, controller, &interface);
}

static void install(struct binding *self, word version, word image_handle, word handle) {
  *self = (struct binding){supported, start, stop, version, image_handle, handle};
  services[InstallProtocolInterface]((word)&self->handle, binding_guid, none, self);
}

#ifdef NAME
static word get_name(word self, word language, const void **name) {
  (void)self, (void)language;
  *name = L"" NAME;
  return 0;
}
static word no_name(void) { return 1ull << 63 | 3; }
static const void *const component_name[] = {get_name, no_name, "en"};
static const word component_name_guid[2] = {0x4f70e8d96a7a5cff, 0x14ce2530ab75daba};
#endif

word efi_main(word image_handle, function **system_table) {
  static struct binding bindings[2];
  services = system_table[BootServices];
  /* Lower than that of any driver of the firmware's that competes. */
  install(&bindings[0], 1, image_handle, image_handle);
#ifdef SECOND
  install(&bindings[1], SECOND, image_handle, none);
#endif
#ifdef NAME
  services[InstallProtocolInterface]((word)&image_handle, component_name_guid, none, component_name);
#endif
#ifdef SELF_CONNECT
  const word by_protocol = 2;
  word count = 0, *handles;
  services[LocateHandleBuffer](by_protocol, claimed_guid, none, &count, &handles);
  while (count-- > 0) services[ConnectController](handles[count], none, none, none);
#endif
  return 0;
}
