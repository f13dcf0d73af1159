/* The DMA mappings of PCI devices. */

/* UEFI 2.10, 14.4.1: positions in the PCI I/O protocol. */
enum { Map = 9, Unmap = 10 };
/* 4cf5b200-68b8-4ca5-9eec-b23e3f50029a */
static const word pci_io_guid[2] = {0x4ca568b84cf5b200, 0x9a02503f3eb2ec9e};

static function original_map, original_unmap;

/* The firmware gives one value for all mappings that need no copy, so the caller gets one of ours, which is no address. */
static const word own_mapping = 0x4d4150ull << 40;
static word mapping_count;

static word map(word self, word operation, word address, word *size, word device_address, word *mapping) {
  CALLERS(stack);
  const word status = original_map(self, operation, address, size, device_address, mapping);
  if (is_error(status) || !is_recorded(&stack)) return status;
  const word tpl = lock(), key = own_mapping | ++mapping_count;
  unlock(tpl);
  add((struct record){.kind = MAPPING, .key = key, .size = *size, .detail = *mapping, .stack = stack});
  *mapping = key;
  return status;
}

static word unmap(word self, word mapping) {
  CALLERS(stack);
  struct record record = {.kind = MAPPING, .key = mapping};
  if (mapping - own_mapping > mapping_count) return original_unmap(self, mapping);
  return take(&record) ? original_unmap(self, record.detail) : judge_release(EFI_INVALID_PARAMETER, &record, &stack);
}

/* PCI has been enumerated by the time the tracker can be loaded. */
static void watch_mappings(void) {
  word count, *handles;
  function *pci_io;
  if (is_error(original[LocateHandleBuffer](ByProtocol, pci_io_guid, (word)0, &count, &handles))) return;
  while (count-- > 0) {
    original[HandleProtocol](handles[count], pci_io_guid, &pci_io);
    if (!original_map) original_map = pci_io[Map], original_unmap = pci_io[Unmap];
    if (pci_io[Map] != original_map || pci_io[Unmap] != original_unmap) continue;
    pci_io[Map] = (void *)map;
    pci_io[Unmap] = (void *)unmap;
  }
  original[FreePool]((word)handles);
}
