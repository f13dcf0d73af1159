// Tells a command that one build of iPXE leaves out from one that no build has.
import {InputError, Skip} from '../base/errors.ts';
import {didYouMean} from '../input/validate.ts';

/** Every command in iPXE's source, as of August 2026. */
const commands =
  `autoboot boot certfree certstat certstore chain choose clear colour config console cpair cpuid dhcp
  echo exit fcels fcstat fdt form gdbstub goto help ibstat ifclose ifconf iflinkwait ifopen ifstat imgargs imgdecrypt
  imgexec imgextract imgfetch imgfree imgload imgmem imgselect imgset imgstat imgtrust imgverify inc initrd ipstat iseq
  isset item iwlist iwstat kernel login lotest md4sum md5sum menu module nslookup nstat ntp param params pciscan ping
  poweroff present profstat prompt pxebs read reboot route sanboot sanhook sanunhook set sha1sum sha224sum sha256sum
  sha384sum sha512sum shell shim show sleep startpxe stoppxe sync time usbscan vcreate vdestroy`.split(/\s+/);

/** What "command not found" means for the scenario. */
export function commandNotFound(name: string): Skip | InputError {
  return commands.includes(name)
    ? new Skip(`This iPXE has no "${name}" command: give --ipxe with a build that has it`)
    : new InputError(`iPXE has no command "${name}"${didYouMean(name, commands)}`);
}
