/* A driver for tests: it installs one protocol, whose only member is MARK, and returns STATUS. */
typedef unsigned long long word;
typedef word (*function)(word *handle, const void *guid, word type, const void *interface);

/* UEFI 2.10, 4.3 and 4.4: positions in the system table and in the table of boot services. */
enum { BootServices = 12, InstallProtocolInterface = 16 };

/* 11111111-1111-1111-2222-222222222222 */
static const word guid[2] = {0x1111111111111111, 0x2222222222222222};
static const word mark = MARK;

word efi_main(word image_handle, function **system_table) {
  if (STATUS != 0) return STATUS;
  return system_table[BootServices][InstallProtocolInterface](&image_handle, guid, 0, &mark);
}
