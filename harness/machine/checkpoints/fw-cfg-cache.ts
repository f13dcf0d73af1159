// Newer OVMF copies QEMU's boot order and boot menu time-out into HOBs during PEI (QemuFwCfgCacheInit.c), so a
// checkpoint brings along those of the machine that made it. For an entry of size 0 OVMF asks QEMU again.
import {bytes, guid, struct, u16, u32, u64} from '../../../images/struct.ts';
import type {ProbeGuest} from '../../uefi/probe-guest.ts';

const HOB_LIST = '7739f24c-93d7-11d4-9a3a-0090273fc14d';
const FW_CFG_INFO = 'a291ce0e-dc09-11ee-9edb-7349d792af51';

// UEFI 2.10, 4.6; PI 1.8, volume 3, 5.2 and 5.6.
const ConfigurationTable = struct({vendorGuid: guid, vendorTable: u64});
const Hob = struct({hobType: u16, hobLength: u16, reserved: u32});
const CachedItem = struct({header: bytes(Hob.size), name: guid, fwCfgItem: u16, dataSize: u32});
const [GUID_EXTENSION, END_OF_HOB_LIST] = [4, 0xffff];
const chunkSize = 4096;

async function hobList(guest: ProbeGuest): Promise<number | undefined> {
  const {configurationTable, numberOfTableEntries} = await guest.systemTable();
  const tables = await guest.read(configurationTable, Number(numberOfTableEntries) * ConfigurationTable.size);
  for (let at = 0; at < tables.length; at += ConfigurationTable.size) {
    const {vendorGuid, vendorTable} = ConfigurationTable.read(tables, at);
    if (vendorGuid === HOB_LIST) return vendorTable;
  }
  return undefined;
}

/** Every entry goes, since one more file in QEMU's directory renumbers the others. */
export async function dropFwCfgCache(guest: ProbeGuest): Promise<void> {
  let address = await hobList(guest);
  while (address !== undefined) {
    const chunk = await guest.read(address, chunkSize);
    let at = 0;
    while (at + CachedItem.size <= chunk.length) {
      const {hobType, hobLength} = Hob.read(chunk, at);
      if (hobType === END_OF_HOB_LIST || hobLength === 0) return;
      const item = hobType === GUID_EXTENSION ? CachedItem.read(chunk, at) : undefined;
      if (item?.name === FW_CFG_INFO)
        await guest.write(address + at, CachedItem.encode({...item, dataSize: 0}));
      at += hobLength;
    }
    address += at;
  }
}
