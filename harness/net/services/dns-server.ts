// The DNS server (RFC 1034, 4.3.2). It knows the scenario's names, and asks nobody about any other.
import {type Answer, bytesOf} from '../answers.ts';
import {isIp6} from '../packets/address6.ts';
import {type Dns, type DnsRecord, dnsPort, encodeDnsResponse} from '../packets/dns.ts';
import type {Outcome} from '../request.ts';
import type {Route} from './route.ts';
import type {Site} from './site.ts';

const defaultTtl = 300;
const standardQuery = 0;

const canonical = (name: string): string => name.toLowerCase().replace(/\.$/, '');

/** Nothing if there is no such name. A name with no record of the type gets an empty list. */
function lookUp({name, type}: Dns, answer: Answer<'dns'>, {options}: Site): DnsRecord[] | undefined {
  const {cname, ttl = defaultTtl} = answer;
  const owner = cname ?? name;
  const addresses =
    answer.address ??
    Object.entries(options.hosts ?? {}).find(([host]) => canonical(host) === canonical(owner))?.[1];
  if (addresses === undefined && cname === undefined) return undefined;
  const wanted = [addresses ?? []]
    .flat()
    .filter(address => type === 'ANY' || type === (isIp6(address) ? 'AAAA' : 'A'));
  return [...(cname ? [{name, ttl, cname}] : []), ...wanted.map(address => ({name: owner, ttl, address}))];
}

export function answerDns(site: Site, route: Route, query: Dns, clientPort: number): void {
  const question = {
    protocol: 'dns',
    nic: site.nic,
    server: route.source,
    type: query.type,
    path: query.name,
  } as const;
  const answer = site.answer('dns', question);
  const records = lookUp(query, answer, site);
  const code = answer.error ?? (query.opcode !== standardQuery ? 'notimp' : records ? 'noerror' : 'nxdomain');
  const outcome: Outcome =
    code === 'noerror' || answer.raw ? 'accepted' : code === 'nxdomain' ? 'not-found' : 'refused';
  site.record({...question, outcome: answer.drop ? ('dropped' as const) : outcome});
  if (answer.drop) return;
  const payload =
    answer.raw === undefined
      ? encodeDnsResponse(query, code, code === 'noerror' ? (records ?? []) : [])
      : bytesOf(answer.raw);
  // Raw bytes cannot know the ID, and the guest would ignore them without it.
  if (payload.length >= 2) payload.writeUInt16BE(query.id);
  route.sendUdp({sourcePort: dnsPort, destinationPort: clientPort, payload});
}
