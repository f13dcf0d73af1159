/* A driver for tests: it plants a fault in the first SNP to appear, whose Receive() then reports a byte too few. */
typedef unsigned long long word;
typedef word (*function)(word, word, word, word, word, word, word);

/* UEFI 2.10, 4.3, 4.4 and 24.1.1: positions in the system table, in the boot services and in the protocol. */
enum { BootServices = 12, CreateEvent = 10, RegisterProtocolNotify = 21, LocateProtocol = 40, Receive = 13 };
enum { EVT_NOTIFY_SIGNAL = 0x200, TPL_CALLBACK = 8 };

static const word snp_guid[2] = {0x11d3ac25a19832b9, 0x4dc13f2790002d9a};
static function *services;
static function original;

static word receive(word self, word header, word size, word buffer, word source, word destination, word protocol) {
  word status = original(self, header, size, buffer, source, destination, protocol);
  if (status == 0) --*(word *)size;
  return status;
}

static void plant(void) {
  function *snp;
  if (original || services[LocateProtocol]((word)snp_guid, 0, (word)&snp, 0, 0, 0, 0) != 0) return;
  original = snp[Receive];
  snp[Receive] = receive;
}

word efi_main(word image_handle, function **system_table) {
  word event, registration;
  (void)image_handle;
  services = system_table[BootServices];
  services[CreateEvent](EVT_NOTIFY_SIGNAL, TPL_CALLBACK, (word)plant, 0, (word)&event, 0, 0);
  return services[RegisterProtocolNotify]((word)snp_guid, event, (word)&registration, 0, 0, 0, 0);
}
