// The kinds of USB network adapter that these scenarios try.
import {usbEcm, usbNcm, usbRndis} from 'efirig';

export const adapters = {rndis: usbRndis, ecm: usbEcm, ncm: usbNcm};
export type Kind = keyof typeof adapters;
export const kinds = Object.keys(adapters) as Kind[];
