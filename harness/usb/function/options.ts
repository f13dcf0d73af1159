import {z} from 'zod';
import {durationSchema} from '../../base/duration.ts';
import {keys, oneOf} from '../../input/validate.ts';
import {portTypes} from '../../uefi/protocols/usb-function-io.ts';
import {usbOptionsShape} from '../usb-device.ts';

const {vendorId, productId, manufacturer, product, serialNumber, faults, bootIndex} = usbOptionsShape;

export const optionsSchema = keys({
  /** The fastest that the controller can do. */
  speed: oneOf(['full', 'high']).default('high'),
  // pid.codes keeps 1209:0001 for tests.
  vendorId: vendorId.default(0x1209),
  productId: productId.default(0x0001),
  manufacturer: manufacturer.default('efirig'),
  product: product.default('USB function'),
  serialNumber: serialNumber.default('0001'),
  portType: oneOf(portTypes).default('EfiUsbStandardDownstreamPort'),
  maxTransferSize: z
    .int()
    .min(512)
    .max(2 ** 28)
    .default(2 ** 24),
  /** How the driver passes `State` to SetEndpointStallState(). */
  stallState: oneOf(['either', 'value']).default('either'),
  /** The longest that the host is paused at a time. */
  patience: z.union([z.literal(0), durationSchema]).default('10s'),
  faults,
  bootIndex,
});

export type UsbFunctionOptions = z.input<typeof optionsSchema>;
export type Settings = z.output<typeof optionsSchema>;
