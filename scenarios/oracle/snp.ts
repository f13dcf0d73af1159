// edk2's virtio-net driver and iPXE's, held against the model of the Simple Network Protocol.
import {e1000, oracleTwin, scenario} from 'efirig';
import {snpModules} from '../network/modules.ts';
import {runAll, twinOn, variants} from './case-list.ts';
import {cases, passNull, waitForPacket} from './snp-cases.ts';

const tags = ['oracle', 'snp'];

scenario('SNP does as the model does', {tags, variants}, async rig => {
  if (rig.variant.nic === 'virtio-net') await rig.need(snpModules);
  await runAll(cases, twinOn(rig.variant.nic, 'snp'));
});

scenario("edk2's virtio-net driver refuses NULL pointers", {tags, needs: snpModules}, async () =>
  passNull(await oracleTwin({subject: 'snp'})),
);

scenario("edk2's virtio-net driver signals WaitForPacket", {tags, needs: snpModules}, async () =>
  waitForPacket(await oracleTwin({subject: 'snp'})),
);

// Its notification runs at TPL_NOTIFY and "raises" that to TPL_CALLBACK, which only a DEBUG build minds.
const lowersTpl = {ref: "iPXE's efi_snp_wait_for_packet()", match: /ASSERT.*Tpl\.c/};

scenario("iPXE's WaitForPacket can be checked", {tags, knownIssue: lowersTpl}, async () =>
  waitForPacket(await oracleTwin({subject: 'snp', nic: e1000})),
);

const knownIssue = {
  ref: "iPXE's src/interface/efi/efi_snp.c, which checks no pointer",
  match: /receive\(\{buffer: null\}\):\s+status: expected "EFI_INVALID_PARAMETER", actual "EFI_NOT_READY"/,
};

scenario('iPXE refuses NULL pointers', {tags, knownIssue}, async () =>
  passNull(await oracleTwin({subject: 'snp', nic: e1000})),
);
