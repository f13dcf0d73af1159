// A driver tells FAT12, FAT16 and FAT32 apart by the count of clusters alone (FAT specification, 3.5).
// One that is off by one reads the table at the wrong width, which shows in a file of several clusters.
import assert from 'node:assert/strict';
import {type FatDiskOptions, fatDisk, type Rig, scenario, virtioBlk} from 'efirig';

const payload = Array.from({length: 3000}, (_, line) => `${line}\n`).join('');

/** Boots once with a disk for each entry, and has the guest copy a file on each. */
async function copyOnEach(rig: Rig, volumes: Record<string, FatDiskOptions>): Promise<void> {
  const disks = Object.entries(volumes).map(([label, options]) => ({
    label,
    disk: fatDisk({...options, label, files: {[`${label}.in`]: label + payload}}),
  }));
  const vm = await rig.boot({devices: disks.map(({disk}) => virtioBlk({disk}))});
  // One listing for all, since volume() would ask each disk for its label again and again.
  const mappings = (await vm.shell.run('map -sfo')).match(/(?<=^Mappings,")FS\d+:/gm) ?? [];
  const mounted = new Map<string | undefined, string>();
  for (const mapping of mappings) {
    mounted.set(/^Volume (\S+)/m.exec(await vm.shell.run(`vol ${mapping}`))?.[1], mapping);
  }
  for (const {label, disk} of disks) {
    const volume = mounted.get(label);
    assert.ok(volume, `The firmware did not mount ${label}`);
    await vm.shell.run(`cp ${volume}\\${label}.in ${volume}\\copy`);
    assert.ok((await disk.readFile('copy', 'utf8')) === label + payload, `The copy on ${label} differs`);
  }
}

/** The sectors of a volume with so many clusters of one sector, by the size of a sector. */
const boundaries = [
  {fat: 12, clusters: 4084, 512: 4141, 4096: 4093},
  {fat: 16, clusters: 4085, 512: 4150, 4096: 4094},
  {fat: 16, clusters: 65524, 512: 66069, 4096: 65593},
  {fat: 32, clusters: 65525, 512: 66581, 4096: 65685},
] as const;
const sectorSizes = [512, 4096] as const;

scenario('volumes on each side of 4,085 and 65,525 clusters are read and written', async rig => {
  const volumes = sectorSizes.flatMap(sectorSize =>
    boundaries.map(({fat, clusters, [sectorSize]: sectors}): [string, FatDiskOptions] => [
      `C${clusters}S${sectorSize}`,
      {partition: 'none', fat, sectorSize, clusterSize: sectorSize, size: sectors * sectorSize},
    ]),
  );
  await copyOnEach(rig, Object.fromEntries(volumes));
});

scenario('GPT, MBR and bare volumes mount, with 512-byte and 4 KB sectors', async rig => {
  const volumes = sectorSizes.flatMap(sectorSize =>
    (['gpt', 'mbr', 'none'] as const).map((partition): [string, FatDiskOptions] => [
      `${partition.toUpperCase()}${sectorSize}`,
      {partition, sectorSize},
    ]),
  );
  await copyOnEach(rig, Object.fromEntries(volumes));
});

scenario('long and non-ASCII names are opened', async rig => {
  const names = [
    'exactly13char',
    'a long name, the first.text',
    'a long name, the second.text',
    'n'.repeat(200),
    'résumé.txt',
    'Журнал.txt',
    '日本語のフォルダー\\a\\b\\c\\ファイル.txt',
  ];
  // The serial console carries only ASCII, so the names go in a UTF-16 script.
  const script = names.map((name, index) => `cp "${name}" copy${index}\r\n`).join('');
  const files = Object.fromEntries(names.map(name => [name, name]));
  const disk = fatDisk({
    label: 'NAMES',
    files: {...files, 'copy.nsh': Buffer.from(`\ufeff${script}`, 'utf16le')},
  });
  const vm = await rig.boot({devices: [virtioBlk({disk})]});
  await vm.shell.run(await vm.shell.volume('NAMES'));
  await vm.shell.run('copy.nsh');
  assert.deepEqual(await Promise.all(names.map((_, index) => disk.readFile(`copy${index}`, 'utf8'))), names);
});
