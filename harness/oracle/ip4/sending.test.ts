import test from 'ava';
import fc from 'fast-check';
import {encodeEthernet} from '../../net/packets/ethernet.ts';
import {encodeFragment} from '../../net/packets/ip4.ts';
import {sendingOf} from './sending.ts';

const hop = {source: '52:54:00:12:34:56', destination: '02:00:00:00:00:07'};
const data = Buffer.from(Array.from({length: 3001}, (_, at) => at % 251));
const [copied, notCopied] = ['94040000', '4408050000000000'];
const header = {
  source: '192.0.2.100',
  destination: '192.0.2.7',
  protocol: 17,
  typeOfService: 0,
  timeToLive: 64,
  dontFragment: false,
};
const sending = sendingOf(
  {datagram: {...header, options: copied + notCopied, data: data.toString('hex')}},
  hop,
);

const frameOf = ([start, end], changes = {}) =>
  encodeEthernet({
    ...hop,
    etherType: 'ip4',
    payload: encodeFragment({
      ...header,
      identification: 5,
      fragmentOffset: start,
      moreFragments: end < data.length,
      options: Buffer.from(start === 0 ? copied + notCopied : copied, 'hex'),
      payload: data.subarray(start, end),
      ...changes,
    }),
  });

test('any identification, any cuts that fit, and any order are accepted', t => {
  const spans = fc
    .array(fc.integer({min: 1, max: 374}), {maxLength: 6})
    .map(units =>
      [...new Set([0, 1000, 2000, data.length, ...units.map(unit => unit * 8)])].sort((a, b) => a - b),
    )
    .map(cuts => cuts.slice(1).map((end, index) => [cuts[index], end]))
    .chain(all => fc.shuffledSubarray(all, {minLength: all.length}));
  fc.assert(
    fc.property(spans, fc.nat(0xffff), (all, identification) => {
      const frames = all.map(span => frameOf(span, {identification}));
      t.is(sending.claim(frames)?.length, frames.length);
    }),
    {seed: 1, numRuns: 50},
  );
  t.is(sending.claim(sending.frames).length, 3);
});

test('nothing else is', t => {
  const [first, middle, last] = [
    [0, 1000],
    [1000, 2000],
    [2000, data.length],
  ];
  const wrong = {
    'a hole': frameOf([1008, 2000]),
    'an overlap': frameOf([992, 2000]),
    'another identification': frameOf(middle, {identification: 6}),
    'another source': frameOf(middle, {source: '192.0.2.101'}),
    'other data': frameOf(middle, {payload: Buffer.alloc(1000)}),
    'another time to live': frameOf(middle, {timeToLive: 63}),
    'DF on a fragment': frameOf(middle, {dontFragment: true}),
    'an early end': frameOf(middle, {moreFragments: false}),
    'a wrong checksum': frameOf(middle, {checksum: 0xbad}),
    'an option that is not copied': frameOf(middle, {options: Buffer.alloc(0)}),
    'an option that is copied wrongly': frameOf(middle, {options: Buffer.from(copied + notCopied, 'hex')}),
  };
  for (const [title, frame] of Object.entries(wrong))
    t.is(sending.claim([frameOf(first), frame, frameOf(last)]), undefined, title);
  t.is(sending.claim([frameOf([0, 2000]), frameOf(last)]), undefined, 'over the MTU');
  t.is(
    sending.claim([first, middle, middle, last].map(span => frameOf(span))).length,
    3,
    'a repeat is left over',
  );
});
