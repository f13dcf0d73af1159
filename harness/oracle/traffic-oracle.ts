// Holds the traffic of each of a machine's NICs against the oracle. A finding fails the scenario at its end.
import {FirmwareFailure} from '../base/errors.ts';
import type {LinkWatcher} from '../devices/device.ts';
import type {Feature} from '../machine/feature.ts';
import type {Machine} from '../machine/machine.ts';
import {formatFinding} from './finding.ts';
import type {Quirk} from './model/model.ts';
import {WireOracle} from './wire-oracle.ts';

const mostShown = 10;

export class TrafficOracle implements Feature {
  readonly #failsScenario: boolean;
  readonly #byDevice = new Map<string, WireOracle>();

  constructor({spec}: Machine) {
    this.#failsScenario = spec.oracle;
  }

  watchLink(deviceId: string, mac: string): LinkWatcher {
    const oracle = new WireOracle(mac.toLowerCase());
    this.#byDevice.set(deviceId, oracle);
    return oracle;
  }

  get quirks(): Quirk[] {
    return this.#failsScenario ? [...this.#byDevice.values()].flatMap(({quirks}) => [...quirks.keys()]) : [];
  }

  verdict(): Error | undefined {
    const lines = [...this.#byDevice].flatMap(([id, {findings}]) =>
      findings.map(finding => `  ${id}.pcapng, ${formatFinding(finding)}`),
    );
    if (!this.#failsScenario || lines.length === 0) return undefined;
    const more = lines.length > mostShown ? [`  and ${lines.length - mostShown} more`] : [];
    const heading = "The oracle found fault with the guest's traffic:";
    return new FirmwareFailure([heading, ...lines.slice(0, mostShown), ...more].join('\n'));
  }
}
