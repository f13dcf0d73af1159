import assert from 'node:assert/strict';
import {scenario} from 'efirig';
import {bootDisk, diskFor} from './start.ts';

const says = (text: string): string => `#!ipxe\necho ${text}\n`;

scenario(
  'file: URIs are relative to the binary, absolute, or on a labelled volume',
  {tags: ['ipxe']},
  async rig => {
    const devices = [
      bootDisk(rig.ipxe, {'EFI/BOOT/a': says('beside'), 'EFI/BOOT/sub/a': says('below'), a: says('root')}),
      diskFor(rig.ipxe, {label: 'OTHER', files: {a: says('other'), 'only-other': says('other')}}, 1),
    ];
    const {ipxe} = await rig.boot({to: 'power-on', devices});
    const found = {
      'file:a': 'beside',
      'file:sub/a': 'below',
      'file:/a': 'root',
      'file:///EFI/BOOT/a': 'beside',
      'file://BOOT/a': 'root',
      'file://OTHER/a': 'other',
      'file://other/a': 'other',
    };
    for (const [uri, text] of Object.entries(found))
      assert.equal((await ipxe.run(`chain --autofree ${uri}`)).split('\n').at(-1), text, uri);
    for (const uri of ['file:absent', 'file:/only-other', 'file://ABSENT/a'])
      await ipxe.run(`imgfetch ${uri}`, {status: 'failure'});
  },
);
