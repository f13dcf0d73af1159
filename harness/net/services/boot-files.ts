// Which file DHCP and DHCPv6 tell one NIC to boot.
import type {NetworkOptions} from '../options.ts';
import {isIp6} from '../packets/address6.ts';
import {urlHost} from '../packets/ip.ts';
import type {Question} from '../request.ts';

type Asked = Question<'dhcp'> | Question<'dhcp6'>;

/** `PXEClient` or `HTTPClient`, if it is a network boot that asks. */
export function clientKind({vendorClass}: Asked): string | undefined {
  return /^(PXE|HTTP)Client/.exec(vendorClass ?? '')?.[0];
}

/** A name as the client wants it: HTTP boot takes only URLs, and DHCPv6 carries only those (RFC 5970, 3.1). */
export function inClientsForm(file: string, asked: Asked): string {
  const isHttp = clientKind(asked) === 'HTTPClient';
  if (/^[a-z]+:\/\//i.test(file) || !(isHttp || isIp6(asked.server))) return file;
  const path = file.split(/[/\\]/).filter(Boolean).map(encodeURIComponent).join('/');
  return `${isHttp ? 'http' : 'tftp'}://${urlHost(asked.server)}/${path}`;
}

export class BootFiles {
  readonly #options: NetworkOptions;
  /** An iPXE that has fetched nothing yet is a NIC's ROM. Given the script, it would pass for the build under test. */
  hasFetched = false;

  constructor(options: NetworkOptions) {
    this.#options = options;
  }

  nameFor(asked: Asked): string | undefined {
    const {bootFile, ipxeBootFile, httpBootFile} = this.#options;
    const isLoaded = asked.userClass === 'iPXE' && (this.hasFetched || bootFile === undefined);
    const special = clientKind(asked) === 'HTTPClient' ? httpBootFile : isLoaded ? ipxeBootFile : undefined;
    const file = special ?? bootFile;
    return file && inClientsForm(file, asked);
  }
}
