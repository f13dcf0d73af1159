// Faults that strike a whole command, where the generic ones strike one transfer.

import {z} from 'zod';
import {
  type Command,
  type CommandName,
  commandNames,
  type Sense,
  senses,
} from '../../devices/scsi/commands.ts';
import {byKind} from '../../input/by-kind.ts';
import {type ArmedFault, checkParameters, type Fault, Faults, faultShape} from '../../input/faults.ts';
import {matches} from '../../input/match.ts';
import {keys, oneOf} from '../../input/validate.ts';
import {actions, faultSchema, type UsbFault} from '../faults.ts';

const commandActions = [
  'sense',
  'stall-command',
  'stall-data',
  'stall-status',
  'bad-signature',
  'bad-tag',
  'phase-error',
  'residue',
] as const;

type SenseName = keyof typeof senses;

/** What `when` sees of a command. */
interface StorageCommand {
  /** Undefined if the device does not know the opcode. */
  command: CommandName | undefined;
  lun: number;
}

export interface CommandFault extends Fault<StorageCommand> {
  /** Short for `when: {command}`. */
  command?: CommandName | undefined;
  /** Short for `when: {lun}`. */
  lun?: number | undefined;
  action: (typeof commandActions)[number];
  /** For `sense`: why the command fails. */
  sense?: SenseName | Sense | undefined;
  /** For `residue`: how many bytes are left out at the end of the data. */
  residue?: number | undefined;
  /** Once it has struck, it strikes every match until the guest resets the device or its port. */
  until?: 'reset' | undefined;
}

export type StorageFault = CommandFault | UsbFault;

export const isCommandFault = (fault: StorageFault): fault is CommandFault =>
  commandActions.some(action => action === fault.action);

const byte = z.int().min(0).max(0xff);
const senseName = oneOf(Object.keys(senses) as [SenseName, ...SenseName[]]);
const senseCodes = keys({key: byte.max(0xf), asc: byte.optional(), ascq: byte.optional()});

const commandShape = {command: oneOf(commandNames).optional(), lun: byte.max(15).optional()};
const commandPattern = byKind(
  name => (name instanceof RegExp ? z.instanceof(RegExp) : oneOf(commandNames)),
  ['', /./],
);

const commandFaultSchema = keys({
  ...faultShape(keys({...commandShape, command: commandPattern.optional()})),
  ...commandShape,
  action: oneOf(commandActions),
  sense: byKind(sense => (typeof sense === 'object' ? senseCodes : senseName)).optional(),
  residue: z.int().min(1).optional(),
  until: oneOf(['reset']).optional(),
})
  .superRefine(checkParameters({sense: 'sense', residue: 'residue'}))
  .refine(
    (fault: Record<string, unknown>) =>
      fault.when === undefined || (fault.command ?? fault.lun) === undefined,
    'put "command" and "lun" inside "when"',
  );

const anyAction = z.looseObject({action: oneOf([...commandActions, ...actions])});
const noCommand = z.looseObject({
  command: z.never('this action strikes a transfer; choose it with "when", as in {name: "READ(10) data"}'),
});

export const storageFaultSchema = byKind<StorageFault>(
  fault => {
    const {data} = anyAction.safeParse(fault);
    if (data === undefined) return anyAction;
    if (isCommandFault(data)) return commandFaultSchema;
    return 'command' in data ? noCommand : faultSchema;
  },
  [{action: 'sense'}, {action: 'hang'}],
);

export const senseOf = ({sense = 'no-sense'}: CommandFault): Sense =>
  typeof sense === 'string' ? senses[sense] : sense;

/** A fault's `when`, also where it is given in short. */
export function whenOf({when, command, lun}: CommandFault): NonNullable<CommandFault['when']> {
  return when ?? {...(command !== undefined && {command}), ...(lun !== undefined && {lun})};
}

type Occasion = StorageCommand & {hasData: boolean};
type Armed = Omit<CommandFault, 'when'> & {when(occasion: Occasion): boolean};

export class CommandFaults {
  readonly #faults = new Faults<Occasion, Armed>();
  readonly #untilReset = new Set<Armed>();

  add(given: CommandFault): ArmedFault {
    const when = whenOf(given);
    const needsData = given.action === 'stall-data' || given.action === 'residue';
    // The guest could not learn the sense code if the command that fetches it failed too.
    const sparesRequestSense =
      given.action === 'sense' && (typeof when === 'function' || when.command !== 'REQUEST SENSE');
    const fault: Armed = {
      ...given,
      when: ({command, lun, hasData}) =>
        (hasData || !needsData) &&
        !(sparesRequestSense && command === 'REQUEST SENSE') &&
        matches(when, {command, lun}),
    };
    return this.#faults.add(fault, () => this.#untilReset.delete(fault));
  }

  strike({name, lun}: Command, hasData: boolean): Omit<CommandFault, 'when'> | undefined {
    const occasion = {command: name, lun, hasData};
    const fault = [...this.#untilReset].find(({when}) => when(occasion)) ?? this.#faults.strike(occasion);
    if (fault?.until === 'reset') this.#untilReset.add(fault);
    return fault;
  }

  reset(): void {
    this.#untilReset.clear();
  }
}
