import {z} from 'zod';
import {type ExecOptions, execShape} from '../../applications/applications.ts';
import {WrongOutput} from '../../base/errors.ts';
import {describeOutput, describePattern, type Pattern, toRegExp} from '../../console/pattern.ts';
import {type ShellOptions, shellCommandSchema, shellStatusSchema} from '../../console/shell.ts';
import {didYouMean, oneOf} from '../../input/validate.ts';
import {ipxeCommandSchema, ipxeStatusSchema} from '../../ipxe/commands.ts';
import {resetCauses} from '../../machine/resets.ts';
import {framePatternSchema, requestPatternSchema} from '../../net/match.ts';
import {screenModifiers, screenSteps} from './screen-steps.ts';
import {soundSteps} from './sound-steps.ts';
import {isRecord} from './source.ts';
import {type Action, kind, type Place, type StepKind, text, timeout} from './step-kind.ts';
import {usbSteps} from './usb-steps.ts';
import {existing, yamlPattern} from './values.ts';

const without = yamlPattern.optional();
const noValue = z.literal([true, null], 'this step takes no value; write its name alone');

const ipxeChecks = {expect: yamlPattern.optional(), without, status: ipxeStatusSchema.optional(), timeout};
// In these steps "expect" is a further key, not a step of its own.
const withOutput = ['shell', 'exec', 'ipxe', 'ipxeScript'];

export const stepKinds: Record<string, StepKind> = {
  shell: kind(
    {
      shell: shellCommandSchema,
      expect: yamlPattern.optional(),
      without,
      status: shellStatusSchema.optional(),
      timeout,
    },
    step => async vm => {
      const output = await vm.shell.run(step.shell, {
        status: step.status as ShellOptions['status'],
        timeout: step.timeout,
      });
      checkOutput(`running "${step.shell}" in the shell`, step, output);
    },
  ),
  exec: kind(
    {exec: text, ...execShape, expect: yamlPattern.optional(), without, timeout},
    ({exec, expect, without, ...options}, {source, path}) => {
      existing(source, exec, [...path, 'exec']);
      return async vm =>
        checkOutput(`running ${exec}`, {expect, without}, await vm.exec(exec, options as ExecOptions));
    },
  ),
  ipxe: kind(
    {ipxe: ipxeCommandSchema, ...ipxeChecks},
    ({ipxe, status, timeout, ...checks}) =>
      async vm =>
        checkOutput(`running "${ipxe}" in iPXE`, checks, await vm.ipxe.run(ipxe, {status, timeout})),
  ),
  ipxeScript: kind(
    {ipxeScript: text, ...ipxeChecks},
    ({ipxeScript, status, timeout, ...checks}) =>
      async vm =>
        checkOutput('running a script in iPXE', checks, await vm.ipxe.script(ipxeScript, {status, timeout})),
  ),
  ipxeStart: kind(
    {ipxeStart: ipxeCommandSchema, timeout},
    ({ipxeStart, ...options}) =>
      vm =>
        vm.ipxe.start(ipxeStart, options),
  ),
  expect: kind(
    {expect: yamlPattern, without, echo: z.boolean().optional(), timeout},
    ({expect, ...options}) =>
      vm =>
        vm.serial.expect(expect, options),
  ),
  expectDebug: kind(
    {expectDebug: yamlPattern, without, timeout},
    ({expectDebug, ...options}) =>
      vm =>
        vm.debug.expect(expectDebug, options),
  ),
  send: kind({send: text}, step => vm => vm.serial.send(step.send)),
  keys: kind({keys: text}, step => vm => vm.keyboard.type(step.keys)),
  press: kind({press: text}, step => vm => vm.keyboard.press(step.press)),
  plug: kind({plug: z.unknown()}, ({plug}, {hardware, path}) => {
    const device = hardware.add(plug, [...path, 'plug']);
    return vm => vm.plug(device);
  }),
  unplug: kind({unplug: text}, ({unplug}, {hardware, path}) => {
    const device = hardware.remove(unplug, [...path, 'unplug']);
    return vm => vm.unplug(device);
  }),
  ...usbSteps,
  ...soundSteps,
  expectVolume: kind(
    {expectVolume: text, timeout},
    ({expectVolume, ...options}) =>
      vm =>
        vm.shell.volume(expectVolume, options),
  ),
  expectRequest: kind(
    {expectRequest: requestPatternSchema, timeout},
    ({expectRequest, ...options}, {hardware}) =>
      () =>
        hardware.network.expectRequest(expectRequest, options),
  ),
  expectFrame: kind(
    {expectFrame: framePatternSchema, timeout},
    ({expectFrame, ...options}, {hardware}) =>
      () =>
        hardware.network.expectFrame(expectFrame as object, options),
  ),
  link: kind(
    {link: oneOf(['up', 'down'])},
    ({link}, {hardware}) =>
      () =>
        hardware.network.setLink(link),
  ),
  ...screenSteps,
  reset: kind({reset: noValue}, () => vm => vm.reset()),
  expectReset: kind(
    {
      expectReset: z.union(
        [noValue, oneOf(resetCauses)],
        `expected no value, or one of ${resetCauses.join(', ')}`,
      ),
      timeout,
    },
    ({expectReset: cause, timeout}) =>
      vm =>
        vm.expectReset({cause: typeof cause === 'string' ? cause : undefined, timeout}),
  ),
  powerOff: kind({powerOff: noValue}, () => vm => vm.powerOff()),
  expectShutdown: kind(
    {expectShutdown: noValue, timeout},
    step => vm => vm.expectShutdown({timeout: step.timeout}),
  ),
};

const modifiers = ['timeout', 'args', 'without', 'echo', 'status', 'device', 'endpoint', ...screenModifiers];

/** Checks one item of `steps`, and gives what it does. */
export function readStep(item: unknown, place: Place): Action {
  const step = typeof item === 'string' ? {[item]: null} : item;
  const names = Object.keys(stepKinds);
  if (!isRecord(step)) throw place.source.refusal(place.path, 'expected a step, such as "expect: Welcome"');
  const present = names.filter(
    name => name in step && !(name === 'expect' && withOutput.some(each => each in step)),
  );
  const [name, second] = present;
  if (second !== undefined) {
    throw place.source.refusal(
      place.path,
      `"${name}" and "${second}" are two steps; start each with its own "- "`,
    );
  }
  const read = name === undefined ? undefined : stepKinds[name]?.read;
  if (read !== undefined) return read(step, place);
  const wrong = Object.keys(step).find(key => !modifiers.includes(key));
  const cause =
    wrong === undefined ? 'this step does nothing.' : `unknown step "${wrong}"${didYouMean(wrong, names)}`;
  throw place.source.refusal(place.path, `${cause} Valid steps: ${names.join(', ')}`);
}

function checkOutput(
  title: string,
  {expect, without}: {expect?: Pattern; without?: Pattern},
  output: string,
): void {
  const failure = (fault: string): WrongOutput =>
    new WrongOutput(title, `Its output ${fault}. ${describeOutput(output)}`);
  if (expect !== undefined && !toRegExp(expect).test(output))
    throw failure(`lacks ${describePattern(expect)}`);
  if (without !== undefined && toRegExp(without).test(output))
    throw failure(`has ${describePattern(without)}`);
}
