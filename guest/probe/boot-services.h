/* The boot services, called by their positions in the table. Every argument is passed as a word. */

#define EFI_SUCCESS 0
#define EFI_UNSUPPORTED (1ull << 63 | 3)
#define EFI_NOT_FOUND (1ull << 63 | 14)

typedef word (*function)(word, ...);

/* UEFI 2.10, 4.3 and 4.4: positions in the system table and in the table of boot services. */
enum { BootServices = 12 };
enum { RaiseTPL = 3, RestoreTPL = 4, FreePool = 9, CreateEvent = 10, SetTimer = 11 };
enum { InstallProtocolInterface = 16, HandleProtocol = 19, RegisterProtocolNotify = 21 };
enum { OpenProtocolInformation = 37, LocateProtocol = 40, CreateEventEx = 46 };
enum { EVT_NOTIFY_SIGNAL = 0x200, EVT_SIGNAL_EXIT_BOOT_SERVICES = 0x201, TimerPeriodic = 1 };
enum { TPL_APPLICATION = 4, TPL_CALLBACK = 8, TPL_NOTIFY = 16 };
#define EVT_TIMER 0x80000000ull

static const function *services;

/* The members of the first protocol with this GUID, or 0. */
static inline function *locate_protocol(const word guid[2]) {
  function *members;
  return services[LocateProtocol]((word)guid, (word)0, &members) == EFI_SUCCESS ? members : 0;
}
