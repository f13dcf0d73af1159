/*
 * Has ConnectController() ask the user's drivers first, and records where they are started. This runs in the
 * guest, and not as callbacks of the host, so that it goes on working after a checkpoint.
 */

/* UEFI 2.10, 11.1.1. */
struct binding {
  word (*supported)(struct binding *self, word controller, word remaining_path);
  word (*start)(struct binding *self, word controller, word remaining_path);
  void *stop;
  uint32_t version;
  word image_handle, handle;
};

/* UEFI 2.10, 11.2.1. */
struct platform_override {
  word (*get_driver)(struct platform_override *self, word controller, word *image_handle);
  void *get_driver_path, *driver_loaded;
};

/* 18a031ab-b443-4d1a-a5c0-0c09261e9f71 */
static const word driver_binding_guid[2] = {0x4d1ab44318a031ab, 0x719f1e26090cc0a5};
/* 6b30c738-a391-11d4-9a3b-0090273fc14d */
static const word platform_override_guid[2] = {0x11d4a3916b30c738, 0x4dc13f2790003b9a};
/* 09576e91-6d3f-11d2-8e39-00a0c969723b */
static const word device_path_guid[2] = {0x11d26d3f09576e91, 0x3b7269c9a000398e};
/* 5b1b31a1-9562-11d2-8e3f-00a0c969723b */
static const word loaded_image_guid[2] = {0x11d295625b1b31a1, 0x3b7269c9a0003f8e};
/* 4cf5b200-68b8-4ca5-9eec-b23e3f50029a */
static const word pci_io_guid[2] = {0x4ca568b84cf5b200, 0x9a02503f3eb2ec9e};

enum { MOST_BINDINGS = 4 * MOST_DRIVERS };

static struct given_driver {
  word image_handle, base, size;
  /* Of its highest binding. */
  uint32_t version;
  int goes_first;
} given[MOST_DRIVERS];
static word given_count;

static struct given_binding {
  struct binding *binding;
  word (*start)(struct binding *, word, word);
  word driver;
} bindings[MOST_BINDINGS];
static word binding_count, binding_registration;

static word path_size(const uint8_t *path) {
  enum { HEADER = 4, END = 0x7f, END_ENTIRE = 0xff };
  word size = 0;
  for (;;) {
    word length = path[size + 2] | path[size + 3] << 8;
    if (length < HEADER || size + length > DRIVER_LOG_SIZE) return 0;
    if (path[size] == END && path[size + 1] == END_ENTIRE) return size + length;
    size += length;
  }
}

/* Finds the entry or adds it, with a count of zero. Gives null if the log is full. */
static volatile struct driver_event *log_entry(word driver, enum driver_event_kind kind, const uint8_t *path) {
  const word size = path ? path_size(path) : 0, room = (sizeof(struct driver_event) + size + 7) & ~7ull;
  volatile struct driver_event *entry;
  word at = 0;
  for (; at < mailbox->driver_log_used; at += entry->room) {
    entry = (volatile struct driver_event *)&mailbox->driver_log[at];
    int is_same = entry->driver == driver && entry->kind == kind && entry->path_size == size;
    for (word index = 0; is_same && index < size; index++) is_same = entry->path[index] == path[index];
    if (is_same) return entry;
  }
  if (at + room > DRIVER_LOG_SIZE) return 0;
  entry = (volatile struct driver_event *)&mailbox->driver_log[at];
  entry->room = room;
  entry->driver = driver;
  entry->kind = kind;
  entry->path_size = size;
  entry->count = 0;
  copy((word)entry->path, (word)path, size);
  mailbox->driver_log_used = at + room;
  return entry;
}

static volatile struct driver_event *log_event(word driver, enum driver_event_kind kind, const uint8_t *path) {
  int were_on = interrupts_off();
  volatile struct driver_event *entry = log_entry(driver, kind, path);
  if (entry) entry->count++;
  interrupts_set(were_on);
  return entry;
}

/* A start counts before it returns, since one that crashes or hangs has tested the driver too. */
static word recording_start(struct binding *self, word controller, word remaining_path) {
  const struct given_binding *own = bindings + binding_count;
  while (--own > bindings && own->binding != self) {}
  const uint8_t *path;
  if (services[HandleProtocol](controller, device_path_guid, &path) != EFI_SUCCESS) path = 0;
  volatile struct driver_event *entry = log_event(own->driver, STARTED, path);
  word status = own->start(self, controller, remaining_path);
  if (entry && (int64_t)status < 0) entry->count--;
  return status;
}

/* Among themselves they keep the firmware's rule: the higher version first. */
static int is_before(const struct given_driver *a, const struct given_driver *b) {
  return a->version != b->version ? a->version > b->version : a < b;
}

static struct platform_override firmware_override;

/* Gives the driver after `*image_handle`: ours, and then those of the firmware's own override, if it has one. */
static word next_driver(struct platform_override *self, word controller, word *image_handle) {
  const struct given_driver *last = 0, *next = 0, *each;
  for (each = given; each < given + given_count; each++) {
    if (each->goes_first && each->image_handle == *image_handle) last = each;
  }
  if (last || !*image_handle) {
    for (each = given; each < given + given_count; each++) {
      if (each->goes_first && (!last || is_before(last, each)) && (!next || is_before(each, next))) next = each;
    }
    *image_handle = next ? next->image_handle : 0;
    if (next) return EFI_SUCCESS;
  }
  return firmware_override.get_driver ? firmware_override.get_driver(self, controller, image_handle) : EFI_NOT_FOUND;
}

static word unsupported(void) { return EFI_UNSUPPORTED; }

/* The platform's override comes before a card's option ROM and before any version. There can be only one. */
static void install_override(void) {
  static struct platform_override own = {next_driver, unsupported, unsupported};
  struct platform_override *found;
  word handle = mailbox->image_handle;
  const word none = 0;
  if (services[LocateProtocol]((word)platform_override_guid, none, &found) != EFI_SUCCESS) {
    services[InstallProtocolInterface]((word)&handle, platform_override_guid, none, &own);
  } else {
    firmware_override.get_driver = found->get_driver;
    found->get_driver = next_driver;
  }
}

static struct rom_binding {
  struct binding *binding;
  word (*supported)(struct binding *, word, word);
} rom_bindings[MOST_DRIVERS];
static word rom_binding_count;

static int is_held_by_given_driver(word controller) {
  /* UEFI 2.10, 7.3.11. */
  enum { BY_DRIVER = 0x10 };
  struct { word agent, controller; uint32_t attributes, open_count; } *openings;
  word count;
  int is_held = 0;
  if (services[OpenProtocolInformation](controller, pci_io_guid, &openings, &count) != EFI_SUCCESS) return 0;
  while (count-- > 0) {
    for (word index = 0; index < given_count && openings[count].attributes & BY_DRIVER; index++) {
      is_held |= openings[count].agent == given[index].image_handle;
    }
    for (word index = 0; index < binding_count && openings[count].attributes & BY_DRIVER; index++) {
      is_held |= openings[count].agent == bindings[index].binding->handle;
    }
  }
  services[FreePool]((word)openings);
  return is_held;
}

static word yielding_supported(struct binding *self, word controller, word remaining_path) {
  const struct rom_binding *own = rom_bindings + rom_binding_count;
  while (--own > rom_bindings && own->binding != self) {}
  return is_held_by_given_driver(controller) ? EFI_UNSUPPORTED : own->supported(self, controller, remaining_path);
}

/* iPXE's option ROM opens its card exclusively, which would stop the user's driver right after its start. */
static void make_option_rom_yield(struct binding *binding) {
  /* UEFI 2.10, 9.1.1. */
  struct { word revision, parent_handle, system_table, device_handle; } *image;
  void *pci_io;
  if (binding->supported == yielding_supported || rom_binding_count == MOST_DRIVERS) return;
  if (services[HandleProtocol](binding->image_handle, loaded_image_guid, &image) != EFI_SUCCESS) return;
  if (services[HandleProtocol](image->device_handle, pci_io_guid, &pci_io) != EFI_SUCCESS) return;
  rom_bindings[rom_binding_count++] = (struct rom_binding){binding, binding->supported};
  binding->supported = yielding_supported;
}

/* Runs as each binding is installed, so it is in time for a driver that connects itself in its entry point. */
static void on_new_binding(void) {
  struct binding *binding;
  while (services[LocateProtocol]((word)driver_binding_guid, binding_registration, &binding) == EFI_SUCCESS) {
    for (word index = 0; index < given_count && binding_count < MOST_BINDINGS; index++) {
      struct given_driver *driver = &given[index];
      if ((word)binding->start - driver->base >= driver->size) continue;
      if (binding_count == 0) install_override();
      bindings[binding_count++] = (struct given_binding){binding, binding->start, index};
      binding->start = recording_start;
      if (binding->version > driver->version) driver->version = binding->version;
      log_event(index, BOUND, 0);
    }
    if (binding_count > 0 && binding->start != recording_start) make_option_rom_yield(binding);
  }
}

/* For an image that is loaded and not yet started. Drivers are numbered in the order of these calls. */
static void follow(word image_handle, word base, word size) {
  const word tpl = TPL_NOTIFY, none = 0;
  word event;
  if (given_count == 0) {
    services[CreateEvent](EVT_NOTIFY_SIGNAL, tpl, on_new_binding, none, &event);
    services[RegisterProtocolNotify]((word)driver_binding_guid, event, &binding_registration);
  }
  given[given_count] = (struct given_driver){image_handle, base, size, 0, 1};
  log_event(given_count++, LOADED, 0);
}

/* Leaves the driver at the place that its version gives it among the firmware's drivers. */
static void rank_by_version(word driver) { given[driver].goes_first = 0; }

static void *const given_drivers[] = {follow, rank_by_version};
