/* As much of UEFI 2.10 as the ChaosKey driver needs. Members that it never uses are only counted. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef uint64_t status, uintn;
typedef uint16_t char16;
typedef void *handle, *event;

typedef struct {
  uint32_t a;
  uint16_t b, c;
  uint8_t d[8];
} guid;

/* Appendix D. */
#define SUCCESS 0
#define FAILURE(code) (1ull << 63 | (code))
#define INVALID_PARAMETER FAILURE(2)
#define UNSUPPORTED FAILURE(3)
#define BUFFER_TOO_SMALL FAILURE(5)
#define DEVICE_ERROR FAILURE(7)

/* 7.1 to 7.3. */
enum { TPL_CALLBACK = 8, EVT_NOTIFY_SIGNAL = 0x200, BOOT_SERVICES_DATA = 4, BY_REGISTER_NOTIFY = 1 };
enum { GET_PROTOCOL = 0x02, BY_DRIVER = 0x10 };

/* 4.4. */
struct boot_services {
  uint64_t header[3];
  void *raise_tpl_to_get_memory_map[5];
  status (*allocate_pool)(int type, uintn size, void **buffer);
  status (*free_pool)(void *buffer);
  status (*create_event)(uint32_t type, uintn tpl, void (*notify)(event, void *), void *context, event *);
  void *set_timer_to_wait_for_event[2];
  status (*signal_event)(event);
  void *close_event_to_reserved[7];
  status (*register_protocol_notify)(const guid *, event, void **registration);
  status (*locate_handle)(int search_type, const guid *, void *key, uintn *size, handle *buffer);
  void *locate_device_path_to_set_watchdog_timer[10];
  status (*connect_controller)(handle controller, handle *drivers, void *remaining_path, bool recursive);
  void *disconnect_controller;
  status (*open_protocol)(handle, const guid *, void **interface, handle agent, handle controller, uint32_t how);
  status (*close_protocol)(handle, const guid *, handle agent, handle controller);
  void *open_protocol_information_to_locate_protocol[4];
  status (*install_multiple_protocol_interfaces)(handle *, ...);
  status (*uninstall_multiple_protocol_interfaces)(handle, ...);
};

/* 4.3. */
struct system_table {
  uint64_t header[3];
  void *firmware_vendor_to_runtime_services[9];
  struct boot_services *boot_services;
};

/* 11.1. */
static const guid driver_binding_guid = {0x18a031ab, 0xb443, 0x4d1a, {0xa5, 0xc0, 0x0c, 0x09, 0x26, 0x1e, 0x9f, 0x71}};
struct driver_binding {
  status (*supported)(struct driver_binding *, handle controller, void *remaining_path);
  status (*start)(struct driver_binding *, handle controller, void *remaining_path);
  status (*stop)(struct driver_binding *, handle controller, uintn child_count, handle *children);
  uint32_t version;
  handle image_handle, driver_binding_handle;
};

/* 11.5. */
static const guid component_name2_guid = {0x6a7a5cff, 0xe8d9, 0x4f70, {0xba, 0xda, 0x75, 0xab, 0x30, 0x25, 0xce, 0x14}};
struct component_name2 {
  status (*get_driver_name)(struct component_name2 *, const char *language, const char16 **name);
  status (*get_controller_name)(struct component_name2 *, handle controller, handle child, const char *language,
                                const char16 **name);
  const char *supported_languages;
};

/* USB 2.0, 9.6.1. */
struct device_descriptor {
  uint8_t length_to_max_packet_size[8];
  uint16_t vendor_id, product_id;
  uint8_t version_to_configuration_count[6];
};

/* 17.2.4. */
static const guid usb_io_guid = {0x2b2f68d6, 0x0cd2, 0x44cf, {0x8e, 0x8b, 0xbb, 0xa2, 0x0b, 0x1b, 0x5b, 0x75}};
struct usb_io {
  void *control_transfer;
  status (*bulk_transfer)(struct usb_io *, uint8_t endpoint, void *data, uintn *length, uintn timeout_ms,
                          uint32_t *result);
  void *interrupt_and_isochronous_transfers[4];
  status (*get_device_descriptor)(struct usb_io *, struct device_descriptor *);
};

/* 37.5. */
static const guid rng_guid = {0x3152bca5, 0xeade, 0x433d, {0x86, 0x2e, 0xc0, 0x1c, 0xdc, 0x29, 0x1f, 0x44}};
static const guid rng_algorithm_raw = {0xe43176d7, 0xb6e8, 0x4827, {0xb7, 0x84, 0x7f, 0xfd, 0xc4, 0xb6, 0x85, 0x61}};
struct rng {
  status (*get_info)(struct rng *, uintn *size, guid *algorithms);
  status (*get_rng)(struct rng *, const guid *algorithm, uintn length, uint8_t *value);
};
