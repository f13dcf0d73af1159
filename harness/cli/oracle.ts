import type {CommandModule} from 'yargs';
import {oracleCheckCommand} from './oracle-check.ts';
import {oracleDiffCommand} from './oracle-diff.ts';

export const oracleCommand: CommandModule = {
  command: 'oracle',
  describe: 'Hold a capture or the firmware against the model of SNP, ARP and IP4',
  builder: yargs =>
    yargs
      .command(oracleCheckCommand)
      .command(oracleDiffCommand)
      .demandCommand(1, 'Name a command of "oracle"'),
  handler(): void {},
};
