import {InputError} from '../../base/errors.ts';
import type {OutOf} from '../../uefi/abi/type.ts';
import type {DEVICE_INFO} from '../../uefi/protocols/usb-function-io.ts';
import {type Description, descriptionShape} from '../description.ts';
import {buildDescriptors} from '../descriptors.ts';
import {endpointTypes} from '../layout.ts';

function present<T>(value: T | null): T {
  if (value === null) throw new InputError('a NULL pointer');
  return value;
}

/**
 * What the controller must know of an EFI_USB_DEVICE_INFO, or undefined if it is not valid. Packet sizes
 * are left out, as ConfigureEnableEndpoints() demands. The host never sees this: it asks the driver.
 */
export function describeFunction(info: OutOf<typeof DEVICE_INFO>): Description | undefined {
  try {
    const {idVendor, idProduct} = present(present(info).descriptor);
    const configurations = present(present(info).table).map(configuration => ({
      value: present(present(configuration).descriptor).configurationValue,
      interfaces: present(present(configuration).table).map(setting => {
        const {interfaceNumber, alternateSetting, interfaceClass} = present(present(setting).descriptor);
        const endpoints = present(present(setting).table).map(endpoint => {
          const {endpointAddress, attributes} = present(endpoint);
          if (endpointTypes[attributes & 3] !== 'bulk') throw new InputError('the protocol has only bulk');
          return {address: endpointAddress, type: 'bulk' as const};
        });
        return {number: interfaceNumber, alternate: alternateSetting, class: interfaceClass, endpoints};
      }),
    }));
    if (!descriptionShape.configurations.safeParse(configurations).success) return undefined;
    const description = {vendorId: idVendor, productId: idProduct, configurations};
    // It refuses duplicates.
    buildDescriptors(description, 'high');
    return description;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
