// The variables of one machine: those in its flash at power-on, and those that the probe sets at its first
// stop. The second kind is in time for BDS, and lets machines with different NVRAM share a checkpoint.
import {hasRoomFor, type Variable, withVariables} from '../../images/variable-store.ts';
import {InputError, messageOf} from '../base/errors.ts';
import type {Machine} from '../machine/machine.ts';
import type {BootTarget} from '../machine/options.ts';
import {bootNext, ownOption, probeOption, shellFirst, shellOption} from '../nvram/boot-next.ts';
import {Nvram} from '../nvram/nvram.ts';
import {isBootNext, resolveNvram} from '../nvram/resolve.ts';
import type {ProbeGuest} from '../uefi/probe-guest.ts';
import {optionPath} from './option-path.ts';

const NON_VOLATILE = 1;
// To expand one of these short forms BDS may connect everything, and OVMF expands them before it tries any option.
const searchesEverywhere = /^(HD\(|Uri\(|\\)/;

function ownVariables(target: BootTarget, base: Nvram, hasNext: boolean): Variable[] {
  if (hasNext) return [];
  // A store that was taken at `early` still has our BootNext.
  const isOurs = base.get(bootNext.name)?.equals(bootNext.data);
  if (target === 'power-on') return isOurs ? [{...bootNext, data: Buffer.alloc(0)}] : [];
  return target === 'shell' || isOurs !== false ? [shellOption, bootNext] : [];
}

/** For a store with little or no room. Where `wanted` does not fit, BDS goes by BootOrder, as it would without efirig. */
function ownVariablesWhenFull(
  wanted: Variable[],
  target: BootTarget,
  base: Nvram,
  declared: Variable[],
): Variable[] {
  if (base.bootOrder.length === 0) {
    throw new InputError(
      'The variable store is full and has no BootOrder, so BDS could store neither its consoles nor its boot options. Delete a variable.',
    );
  }
  if (hasRoomFor(base.bytes, [...wanted, ...declared])) return wanted;
  if (target !== 'shell') return [];
  const order = shellFirst(base);
  if (order) return [order];
  throw new InputError(
    'The variable store is too full for the BootNext that leads to the shell, and its BootOrder has no shell to start instead. Boot to "power-on", or delete a variable.',
  );
}

/** A plan with nothing declared has no state, so machines share it, and the flash is not copied for each. */
const plainPlans = new WeakMap<object, Map<BootTarget, Promise<BootPlan>>>();

export class BootPlan {
  /** The flash at power-on. */
  readonly vars: Buffer;
  /** Whether a load option may have BDS connect everything, whatever the policy. */
  readonly mayConnectAll: boolean;
  readonly #hasRoomForOwnOption: boolean;
  #unset: readonly Variable[];

  private constructor(vars: Buffer, later: readonly Variable[]) {
    this.vars = vars;
    this.#unset = later;
    const whole = new Nvram(later.length > 0 ? withVariables(vars, later) : vars);
    this.#hasRoomForOwnOption = hasRoomFor(whole.bytes, [shellOption]);
    const [drivers, boot] = [whole.driverOptions, whole.options('Boot')];
    this.mayConnectAll =
      drivers.some(({active, forceReconnect}) => active && forceReconnect) ||
      [...drivers, ...boot].some(({active, devicePath}) => active && searchesEverywhere.test(devicePath));
  }

  /** For a machine whose devices are installed. */
  static of(machine: Machine): Promise<BootPlan> {
    const {spec, target} = machine;
    if (spec.nvram !== undefined) return BootPlan.#make(machine);
    const plans = plainPlans.get(spec.firmware) ?? new Map<BootTarget, Promise<BootPlan>>();
    const plan = plans.get(target) ?? BootPlan.#make(machine);
    plainPlans.set(spec.firmware, plans.set(target, plan));
    return plan;
  }

  static async #make({spec, target, hardware, workspace}: Machine): Promise<BootPlan> {
    const {firmware, nvram: declaration = {}} = spec;
    const base = declaration.from ?? new Nvram(firmware.vars);
    if (base.bytes.length !== firmware.vars.length) {
      throw new InputError(
        `nvram: a store of ${base.bytes.length} bytes does not go with this firmware, whose own has ${firmware.vars.length}.`,
      );
    }
    const declared = await resolveNvram(declaration, {
      base,
      baseDir: workspace.baseDir,
      pathOf: option => optionPath(option, hardware, workspace),
    });
    const hasNext = declared.some(isBootNext);
    if (hasNext && target === 'shell')
      throw new InputError(
        'Booting to "shell" takes BootNext for itself. With your own, boot to "probe" or "power-on".',
      );
    const isEarly = ({atPowerOn}: {atPowerOn: boolean}): boolean => atPowerOn || !spec.probe;
    const volatile = declared.find(each => isEarly(each) && (each.attributes & NON_VOLATILE) === 0);
    if (volatile)
      throw new InputError(
        `nvram: ${volatile.name} is volatile, so it cannot be in the flash at power-on. Only the probe can set it.`,
      );
    let own = ownVariables(target, base, hasNext);
    try {
      // This throws, with the sizes, if the declared variables do not fit.
      withVariables(base.bytes, declared);
      if (!hasRoomFor(base.bytes, [...declared, shellOption, bootNext]))
        own = ownVariablesWhenFull(own, target, base, declared);
    } catch (error) {
      throw new InputError(`${declaration.from ? 'nvram' : firmware.varsPath}: ${messageOf(error)}`);
    }
    const early = [...own, ...declared.filter(isEarly)];
    return new BootPlan(
      early.length > 0 ? withVariables(base.bytes, early) : base.bytes,
      declared.filter(each => !isEarly(each)),
    );
  }

  async apply(guest: ProbeGuest, target: BootTarget): Promise<void> {
    // Our option is set only now, so that the shell and the probe can start from one checkpoint.
    const own = target === 'power-on' ? [] : [target === 'shell' ? shellOption : probeOption];
    const variables = [...this.#unset, ...(this.#hasRoomForOwnOption ? own : [])];
    // After a reset they are as the guest left them.
    this.#unset = [];
    for (const {name: variableName, vendorGuid, attributes, data} of variables) {
      const {status} = await guest.runtimeServices.setVariable({variableName, vendorGuid, attributes, data});
      if (status === 'EFI_SUCCESS' || (status === 'EFI_NOT_FOUND' && data.length === 0)) continue;
      // The guest has filled the store since power-on. BDS can do without our option.
      if (status === 'EFI_OUT_OF_RESOURCES' && variableName === ownOption) continue;
      throw new InputError(
        `nvram: the firmware refuses ${variableName} of ${data.length} bytes (${status}). To put it into the flash regardless, add "atPowerOn: true".`,
      );
    }
  }
}
