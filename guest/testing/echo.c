/*
 * A function driver that sends back on endpoint 0x81 what it gets on 0x01. It polls in a loop until it is
 * unplugged or, with TIMER, from a timer event. It dawdles for DAWDLE microseconds over SET_CONFIGURATION.
 */
#include "usbfn.h"

/* A failure's status tells its line. */
#define MUST(condition) \
  if (!(condition)) return 1ull << 63 | 1000 * __LINE__

typedef status (*service)(uintn, ...);
enum { BootServices = 12, CreateEvent = 10, SetTimer = 11, Stall = 31, LocateProtocol = 40 };
enum { GET_STATUS = 0, CLEAR_FEATURE = 1, SET_FEATURE = 3, GET_DESCRIPTOR = 6, SET_CONFIGURATION = 9 };
enum { ROOM = 1 << 17 };

static const uint64_t guid[2] = {0x4f30fe5d32d2963a, 0xcc0358c55d6e33b6};
static uint8_t device[18] __attribute__((aligned(2))) = {18, 1, 0, 2, 0, 0, 0, 64, 0, 0, 0, 0, 0, 1, 0, 1, 0, 1};
static uint8_t configuration[32] = {
    9, 2, 32,   0,    1, 1,    0, 0x80, 50, /* one interface */
    9, 4, 0,    0,    2, 0xff, 0, 0,    0,  /* with two endpoints */
    7, 5, 0x01, BULK, 0, 0,    0,           /* whose sizes follow the speed */
    7, 5, 0x81, BULK, 0, 0,    0,
};
static uint8_t languages[4] = {4, 3, 0x09, 0x04}, product[128], endpoint_status[2];

static const service *services;
static usbfn *io;
static void *buffer;
static int is_unplugged;

static status post(uint8_t endpoint, enum direction direction, void *data, uintn size) {
  return io->transfer(io, endpoint, direction, &size, data);
}

static status on_setup(const struct request *setup) {
  uint8_t yes = 1, state = setup->request == SET_FEATURE, endpoint = setup->index & 15;
  enum direction direction = setup->index & 0x80 ? TX : RX;
  if (setup->type == 0x80 && setup->request == GET_DESCRIPTOR) {
    if (setup->value == 0x100) return post(0, TX, device, sizeof device);
    if (setup->value == 0x200) return post(0, TX, configuration, sizeof configuration);
    if (setup->value == 0x300) return post(0, TX, languages, sizeof languages);
    if (setup->value == 0x301) return post(0, TX, product, product[0]);
  } else if (setup->type == 0 && setup->request == SET_CONFIGURATION) {
    int port;
    MUST(!io->detect_port(io, &port) && port == DOWNSTREAM_PORT);
    services[Stall](DAWDLE);
    MUST(!io->abort_transfer(io, 1, RX) && !post(1, RX, buffer, ROOM));
    return post(0, TX, 0, 0);
  } else if (setup->type == 0x82 && setup->request == GET_STATUS) {
    MUST(!io->get_endpoint_stall_state(io, endpoint, direction, endpoint_status));
    return post(0, TX, endpoint_status, sizeof endpoint_status);
  } else if (setup->type == 2 && (setup->request == SET_FEATURE || setup->request == CLEAR_FEATURE)) {
    MUST(!io->set_endpoint_stall_state(io, endpoint, direction, &state));
    return post(0, TX, 0, 0);
  }
  return io->set_endpoint_stall_state(io, 0, TX, &yes);
}

static status poll(void) {
  enum message message;
  union payload payload;
  uintn size = sizeof payload;
  MUST(!io->event_handler(io, &message, &size, &payload));
  if (message == DETACH) is_unplugged = 1;
  if (message == SETUP) return on_setup(&payload.udr);
  if (message == SPEED) {
    uint16_t packet;
    MUST(size == sizeof payload.ubs && !io->get_endpoint_max_packet_size(io, BULK, payload.ubs, &packet));
    configuration[22] = configuration[29] = packet;
    configuration[23] = configuration[30] = packet >> 8;
  }
  if (message != RECEIVED && message != SENT) return 0;
  MUST(size == sizeof payload.utr && payload.utr.direction == (message == SENT ? TX : RX));
  if (payload.utr.endpoint != 1 || payload.utr.status != COMPLETE) return 0;
  return message == SENT ? post(1, RX, buffer, ROOM) : post(1, TX, payload.utr.buffer, payload.utr.bytes);
}

static status start(void) {
  void *endpoints[] = {configuration + 18, configuration + 25};
  struct info interface = {configuration + 9, endpoints};
  void *interfaces[] = {&interface};
  struct info only = {configuration, interfaces};
  void *configurations[] = {&only};
  struct info info = {device, configurations};
  uint8_t yes = 1;
  uint32_t transaction;
  uintn size = sizeof product - 2, most;

  MUST(!services[LocateProtocol]((uintn)guid, 0ull, &io) && io->revision == 0x10001);
  MUST(!io->get_vendor_id_product_id(io, (uint16_t *)(device + 8), (uint16_t *)(device + 10)));
  MUST(!io->get_device_info(io, PRODUCT_NAME, &size, product + 2));
  /* The header takes the room that the terminator gives up. */
  product[0] = size;
  product[1] = 3;
  MUST(!io->get_max_transfer_size(io, &most) && most >= ROOM);
  size = sizeof transaction;
  MUST(!io->get_endpoint_policy(io, 1, TX, MAX_TRANSACTION, &size, &transaction) && transaction >= most);
  MUST(!io->set_endpoint_policy(io, 1, TX, ZERO_LENGTH_TERMINATION, 1, &yes));
  MUST(!io->allocate_transfer_buffer(io, ROOM, &buffer) && !io->start_controller(io));
  return io->configure_enable_endpoints(io, &info);
}

status efi_main(void *image, const service **system_table) {
  (void)image;
  services = system_table[BootServices];
  status failure = start();
#ifdef TIMER
  const uintn timer_and_signal = 0x80000200, tpl_callback = 8, periodic = 1, every_20_ms = 200000;
  uintn event;
  MUST(!services[CreateEvent](timer_and_signal, tpl_callback, poll, 0ull, &event));
  MUST(!services[SetTimer](event, periodic, every_20_ms));
#else
  while (!failure && !is_unplugged) failure = poll();
  MUST(failure || (!io->stop_controller(io) && !io->free_transfer_buffer(io, buffer)));
#endif
  return failure;
}
