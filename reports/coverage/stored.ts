// The coverage record as a file of a result folder.
import {gunzipSync, gzipSync} from 'node:zlib';
import {type Coverage, coverageSchema} from './record.ts';

/** From the result folder. */
export const coverageMapName = 'coverage/map.json.gz';

export const packCoverage = (coverage: Coverage): Buffer => gzipSync(JSON.stringify(coverage), {level: 1});

/** Throws if the bytes are not such a record. */
export const unpackCoverage = (bytes: Buffer): Coverage =>
  coverageSchema.parse(JSON.parse(gunzipSync(bytes).toString()));
