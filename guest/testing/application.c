/* An application for tests. Its first argument, which it reads from LoadOptions, says what it does. */
#include "processor.h"

typedef unsigned long long word;
typedef unsigned short char16;
typedef word (*function)(word, ...);
#define APART __attribute__((noipa))
#define FAILURE(code) (1ull << 63 | (code))

/* UEFI 2.10, 4.3 to 4.5 and 9.1: positions in the system table, the tables of services and the protocols. */
enum { ConOut = 8, RuntimeServices = 11, BootServices = 12, OutputString = 1, ResetSystem = 13 };
enum { RaiseTpl = 3, RestoreTpl = 4, CreateEvent = 10, SetTimer = 11, WaitForEvent = 12, HandleProtocol = 19 };
enum { Exit = 27, LocateProtocol = 40, DeviceHandle = 3, LoadOptionsSize = 6, LoadOptions = 7 };
/* The UEFI Shell Specification 2.2, 2.2 and 2.3. */
enum { Argv = 0, Argc = 1, GetCurDir = 11 };

static const word loaded_image_guid[] = {0x11d295625b1b31a1, 0x3b7269c9a0003f8e};
static const word file_system_guid[] = {0x11d26459964e5b22, 0x3b7269c9a000398e};
static const word shell_guid[] = {0x4f307f9b6302d008, 0x4edaf5fec960ac87};
static const word shell_parameters_guid[] = {0x4fdc4e16752f3136, 0xcaf41268f4e52aa2};

static const word none = 0;
static const function *boot, *console;
static int to_debug_port;
static volatile int goes_on = 1;

static void print16(const char16 *text) { console[OutputString]((word)console, text); }

static void print(const char *text) {
  for (; *text; text++) {
    const char16 character[] = {*text, 0};
    if (to_debug_port) log_character(*text);
    else print16(*text == '\n' ? L"\r\n" : character);
  }
}

/* The console has no other characters than ASCII, so the rest are shown as \uXXXX. */
static void print_line(const char *label, const char16 *text) {
  for (print(label); *text; text++) {
    char shown[] = {*text, 0, 0, 0, 0, 0, 0};
    if (*text < ' ' || *text > '~') {
      shown[0] = '\\', shown[1] = 'u';
      for (int digit = 0; digit < 4; digit++) shown[5 - digit] = "0123456789abcdef"[*text >> 4 * digit & 15];
    }
    print(shown);
  }
  print("]\n");
}

static int is_asked(const char16 *line, const char *action) {
  while (*line && *line++ != ' ') {}
  while (*action && *line == *action) line++, action++;
  return !*action && (!*line || *line == ' ');
}

static word show_surroundings(word image_handle, const word *image) {
  const word *parameters, *volume;
  const function *shell;
  const char16 *line = (char16 *)image[LoadOptions];
  unsigned size = image[LoadOptionsSize];
  if (line[size / 2 - 1] != 0 || line[size / 2 - 2] == 0) return FAILURE(4);
  print_line("LoadOptions [", line);
  if (boot[HandleProtocol](image_handle, shell_parameters_guid, &parameters) == 0) {
    const char16 **argv = (const char16 **)parameters[Argv];
    for (word index = 0; index < parameters[Argc]; index++) print_line("Argv [", argv[index]);
    boot[LocateProtocol]((word)shell_guid, none, &shell);
    const char16 *folder = (char16 *)shell[GetCurDir](none);
    if (folder) print_line("Folder [", folder);
  }
  if (boot[HandleProtocol](image[DeviceHandle], file_system_guid, &volume) == 0) print("On a file system\n");

  /* Neither works from inside a timer's interrupt. */
  word tpl = boot[RaiseTpl](31), timer, index;
  boot[RestoreTpl](tpl);
  boot[CreateEvent](0x80000000, none, none, none, &timer);
  boot[SetTimer](timer, 2ull, 300000ull);
  return tpl == 4 ? boot[WaitForEvent](1, &timer, &index) : FAILURE(3);
}

#ifdef UNIT_TESTS
/* What UnitTestResultReportLib of edk2's UnitTestFrameworkPkg prints, for tests of our own. */
static void print_rule(char character, int length) {
  const char text[] = {character, 0};
  while (length--) print(text);
  print("\n");
}

static void print_test(const char *title, const char *status, const char *failure, const char *message) {
  print_rule('*', 57);
  print("  CLASS NAME: Sums.Test\n  TEST:    "), print(title);
  print("\n  STATUS:  "), print(status);
  print("\n  FAILURE: "), print(failure);
  print("\n  FAILURE MESSAGE:\n"), print(message), print("\n");
  if (*message) print("  LOG:\n[ERROR]       the sum is off\n");
  print_rule('*', 58);
}

static void print_counts(char rule, const char *title, int fails) {
  print_rule(rule, 57);
  print(title);
  print(fails ? " Stats\n Passed:  1  (33%)\n Failed:  1  (33%)\n" : " Stats\n Passed:  2  (66%)\n Failed:  0  (0%)\n");
  print(" Not Run: 1  (33%)\n");
  print_rule(rule, 57);
}

static word report(const char16 *line) {
  const int fails = is_asked(line, "failing") || is_asked(line, "debug");
  if (is_asked(line, "silent")) return 0;
  to_debug_port = is_asked(line, "debug");
  print_rule('-', 57);
  print("------------- UNIT TEST FRAMEWORK RESULTS ---------------\n");
  print_rule('-', 57);
  print_rule('/', 57);
  print("  SUITE: Sums\n   PACKAGE: Sums\n");
  print_rule('/', 57);
  print_test("one and one", "PASSED", "NO FAILURE", "");
  if (is_asked(line, "cut")) return 0;
  if (fails) print_test("two <&> two", "FAILED", "ASSERT_EQUAL FAILURE", "Sums.c:12: Value Sum != 4 (5 != 4)!\n");
  else print_test("two <&> two", "PASSED", "NO FAILURE", "");
  print_test("large numbers", "NOT RUN - PREREQUISITE FAILED", "NO FAILURE", "");
  print_counts('+', "Suite", fails);
  print_counts('=', "Total", fails);
  return 0;
}
#endif

static APART void crash(void) { __builtin_trap(); /* planted: crash */ }

word efi_main(word image_handle, function **system_table) {
  const word *image;
  boot = system_table[BootServices];
  console = system_table[ConOut];
  boot[HandleProtocol](image_handle, loaded_image_guid, &image);
  const char16 *line = image[LoadOptions] ? (char16 *)image[LoadOptions] : L"";
#ifdef UNIT_TESTS
  return report(line);
#endif
  if (is_asked(line, "show")) return show_surroundings(image_handle, image);
  print("started\n");
  if (is_asked(line, "error")) return FAILURE(14);
  if (is_asked(line, "one")) return 1;
  if (is_asked(line, "exit")) boot[Exit](image_handle, FAILURE(21), 16ull, L"gave up");
  if (is_asked(line, "crash")) crash();
  if (is_asked(line, "reset")) system_table[RuntimeServices][ResetSystem](0, none, none, none);
  if (is_asked(line, "off")) system_table[RuntimeServices][ResetSystem](2, none, none, none);
  if (is_asked(line, "unended")) print("no end");
  if (is_asked(line, "hang"))
    for (print("no end"); goes_on;) {}
  return 0;
}
