/* An application for tests: it allocates a buffer, and exits without freeing it. */
typedef unsigned long long word;
typedef word (*function)(word, ...);

/* UEFI 2.10, 4.3 and 4.4: positions in the system table and in the table of boot services. */
enum { BootServices = 12, AllocatePool = 8 };
static const word boot_services_data = 4;

word efi_main(word image_handle __attribute__((unused)), function **system_table) {
  void *buffer;
  return system_table[BootServices][AllocatePool](boot_services_data, 123ull, &buffer); /* planted */
}
