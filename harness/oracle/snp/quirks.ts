// Where drivers depart from the Simple Network Protocol.
import type {Implementation, Quirk} from '../model/model.ts';

const quirk = (name: string, section: string, who: Implementation, summary: string): Quirk => ({
  name: `snp-${name}`,
  section: `UEFI 2.10, ${section}`,
  implementations: [who],
  summary,
});

export const known = {
  stateUnchecked: quirk(
    'state-unchecked',
    '24.1',
    'iPXE',
    'A call in the wrong state is carried out, not refused. Transmit() before Initialize() gives EFI_NO_RESPONSE',
  ),
  argumentsUnchecked: quirk(
    'arguments-unchecked',
    '24.1.8 to 24.1.13',
    'iPXE',
    'A NULL address or size, a unicast IP address to map, and a frame of a wrong length are taken, not refused',
  ),
  initializedIsNotStarted: quirk(
    'initialized-is-not-started',
    '24.1.3 and 24.1.4',
    'edk2 virtio-net',
    'Stop() and Initialize() give EFI_NOT_STARTED for an interface that is started and initialised',
  ),
  filtersIgnored: quirk(
    'filters-ignored',
    '24.1.7',
    'iPXE',
    'ReceiveFilters() succeeds and does nothing. Every frame is received, though the mode shows no filter',
  ),
  stationAddressHidden: quirk(
    'station-address-hidden',
    '24.1.8',
    'iPXE',
    'After StationAddress(), the mode and the headers that Transmit() fills in keep the old address',
  ),
  statisticsCutShort: quirk(
    'statistics-cut-short',
    '24.1.9',
    'iPXE',
    'A table that is too small or NULL gives EFI_SUCCESS, not EFI_BUFFER_TOO_SMALL with the size needed',
  ),
  unkeptCountersAreZero: quirk(
    'unkept-counters-are-zero',
    '24.1.9',
    'iPXE',
    'Counters that the driver does not keep are 0, not -1',
  ),
  interruptsFollowQueues: quirk(
    'interrupts-follow-queues',
    '24.1.12',
    'edk2 virtio-net',
    'Reading the interrupt status does not clear it. It shows whether a frame or a buffer is waiting',
  ),
  interruptsOutlastReset: quirk(
    'interrupts-outlast-reset',
    '24.1.5 and 24.1.6',
    'iPXE',
    'Reset() and Shutdown() leave pending interrupts set',
  ),
  shortFrameIsInvalid: quirk(
    'short-frame-is-invalid',
    '24.1.13',
    'iPXE',
    'A buffer with no room for the header gives EFI_INVALID_PARAMETER, not EFI_BUFFER_TOO_SMALL',
  ),
  busyIsOutOfResources: quirk(
    'busy-is-out-of-resources',
    '24.1.13',
    'iPXE',
    'A full transmit queue gives EFI_OUT_OF_RESOURCES, not EFI_NOT_READY',
  ),
  refusedFrameIsSent: quirk(
    'refused-frame-is-sent',
    '24.1.12 and 24.1.13',
    'iPXE',
    'With too many buffers waiting to be recycled, Transmit() fails but the frame goes out',
  ),
  smallBufferLosesFrame: quirk(
    'small-buffer-loses-frame',
    '24.1.14',
    'iPXE',
    'After EFI_BUFFER_TOO_SMALL the frame is gone, so a second call with the size given cannot get it',
  ),
  waitNeverEnds: quirk(
    'wait-never-ends',
    '24.1.1',
    'iPXE',
    'WaitForPacket is not signalled when a frame is waiting',
  ),
};

export const quirks: Quirk[] = Object.values(known);
