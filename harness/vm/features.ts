// The features that every machine has. Their hooks are called in this order.
import {UnitTests} from '../applications/unit-tests.ts';
import {CrashTrace} from '../debug/tracing.ts';
import type {FeatureClass} from '../machine/machine.ts';
import {TrafficOracle} from '../oracle/traffic-oracle.ts';
import {BootVariables} from '../policy/boot-variables.ts';
import {BootPolicy} from '../policy/policy.ts';
import {FailureScreen} from '../screen/screen.ts';
import {GivenDrivers} from './given-drivers.ts';
import {NullGuard} from './null-guard.ts';
import {TlsTrust} from './tls-trust.ts';

export const standardFeatures: readonly FeatureClass[] = [
  BootVariables,
  TlsTrust,
  NullGuard,
  GivenDrivers,
  BootPolicy,
  TrafficOracle,
  UnitTests,
  FailureScreen,
  CrashTrace,
];
