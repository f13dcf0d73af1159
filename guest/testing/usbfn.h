/* UEFI 2.10, 17.3, written apart from the TypeScript declaration so that each checks the other. */
#include <stdint.h>

typedef uint64_t status, uintn;

enum direction { RX, TX };
enum message { NONE, SETUP, RECEIVED, SENT, DETACH, ATTACH, RESET, SUSPEND, RESUME, SPEED };
enum transfer_status { COMPLETE = 1, ABORTED };
enum { BULK = 2, PRODUCT_NAME = 3, MAX_TRANSACTION = 1, ZERO_LENGTH_TERMINATION = 3, DOWNSTREAM_PORT = 1 };

struct request {
  uint8_t type, request;
  uint16_t value, index, length;
};

struct result {
  uintn bytes;
  enum transfer_status status;
  uint8_t endpoint;
  enum direction direction;
  void *buffer;
};

union payload {
  struct request udr;
  struct result utr;
  int ubs;
};

/* The device's, a configuration's and an interface's all look like this. */
struct info {
  void *descriptor;
  void **table;
};

typedef struct usbfn usbfn;
struct usbfn {
  uint32_t revision;
  status (*detect_port)(usbfn *, int *type);
  status (*configure_enable_endpoints)(usbfn *, struct info *);
  status (*get_endpoint_max_packet_size)(usbfn *, int type, int speed, uint16_t *size);
  status (*get_device_info)(usbfn *, int id, uintn *size, void *buffer);
  status (*get_vendor_id_product_id)(usbfn *, uint16_t *vid, uint16_t *pid);
  status (*abort_transfer)(usbfn *, uint8_t endpoint, enum direction);
  status (*get_endpoint_stall_state)(usbfn *, uint8_t endpoint, enum direction, uint8_t *state);
  /* As edk2's header has it. */
  status (*set_endpoint_stall_state)(usbfn *, uint8_t endpoint, enum direction, uint8_t *state);
  status (*event_handler)(usbfn *, enum message *, uintn *size, union payload *);
  status (*transfer)(usbfn *, uint8_t endpoint, enum direction, uintn *size, void *buffer);
  status (*get_max_transfer_size)(usbfn *, uintn *size);
  status (*allocate_transfer_buffer)(usbfn *, uintn size, void **buffer);
  status (*free_transfer_buffer)(usbfn *, void *buffer);
  status (*start_controller)(usbfn *);
  status (*stop_controller)(usbfn *);
  status (*set_endpoint_policy)(usbfn *, uint8_t endpoint, enum direction, int type, uintn size, void *);
  status (*get_endpoint_policy)(usbfn *, uint8_t endpoint, enum direction, int type, uintn *size, void *);
};
