/*
 * A driver for the ChaosKey that follows the UEFI driver model, and so starts only if something connects the key.
 * Built with SELF_CONNECTING, it does that itself whenever a UsbIo handle appears.
 */
#include "uefi.h"

enum { VENDOR_ID = 0x1d50, PRODUCT_ID = 0x60c6, COOKED_ENDPOINT = 0x85, PACKET_SIZE = 64, TIMEOUT_MS = 1000 };

struct key {
  struct rng rng; /* First, so that This is the key. */
  struct usb_io *usb;
};

static struct boot_services *bs;
static struct driver_binding binding;

static bool is_raw(const guid *algorithm) {
  for (size_t at = 0; at < sizeof(guid); at++)
    if (((const uint8_t *)algorithm)[at] != ((const uint8_t *)&rng_algorithm_raw)[at]) return false;
  return true;
}

static status get_info(struct rng *this, uintn *size, guid *algorithms) {
  if (this == NULL || size == NULL) return INVALID_PARAMETER;
  uintn room = *size;
  *size = sizeof(guid);
  if (room < sizeof(guid)) return BUFFER_TOO_SMALL;
  if (algorithms == NULL) return INVALID_PARAMETER;
  *algorithms = rng_algorithm_raw;
  return SUCCESS;
}

static status get_rng(struct rng *this, const guid *algorithm, uintn length, uint8_t *value) {
  if (this == NULL || length == 0 || value == NULL) return INVALID_PARAMETER;
  if (algorithm != NULL && !is_raw(algorithm)) return UNSUPPORTED;
  struct usb_io *usb = ((struct key *)this)->usb;
  for (uintn done = 0; done < length;) {
    /* Asking for less than a packet would end in babble. */
    uint8_t packet[PACKET_SIZE];
    uintn size = sizeof packet;
    uint32_t result;
    if (usb->bulk_transfer(usb, COOKED_ENDPOINT, packet, &size, TIMEOUT_MS, &result) != SUCCESS || size == 0)
      return DEVICE_ERROR;
    for (uintn at = 0; at < size && done < length; at++) value[done++] = packet[at];
  }
  return SUCCESS;
}

static status open_on(handle controller, const guid *protocol, void *interface, uint32_t how) {
  return bs->open_protocol(controller, protocol, interface, binding.driver_binding_handle, controller, how);
}

static status close_usb(handle controller) {
  return bs->close_protocol(controller, &usb_io_guid, binding.driver_binding_handle, controller);
}

/* NULL unless we manage this controller. */
static struct key *key_on(handle controller) {
  struct rng *rng;
  return open_on(controller, &rng_guid, &rng, GET_PROTOCOL) == SUCCESS && rng->get_rng == get_rng ? (void *)rng : NULL;
}

static status supported(struct driver_binding *this, handle controller, void *remaining_path) {
  (void)this, (void)remaining_path;
  struct usb_io *usb;
  status outcome = open_on(controller, &usb_io_guid, &usb, BY_DRIVER);
  if (outcome != SUCCESS) return outcome;
  struct device_descriptor device;
  bool is_key = usb->get_device_descriptor(usb, &device) == SUCCESS && device.vendor_id == VENDOR_ID &&
                device.product_id == PRODUCT_ID;
  close_usb(controller);
  return is_key ? SUCCESS : UNSUPPORTED;
}

static status start(struct driver_binding *this, handle controller, void *remaining_path) {
  (void)this, (void)remaining_path;
  struct key *key;
  status outcome = bs->allocate_pool(BOOT_SERVICES_DATA, sizeof *key, (void **)&key);
  if (outcome != SUCCESS) return outcome;
  key->rng = (struct rng){get_info, get_rng};
  outcome = open_on(controller, &usb_io_guid, &key->usb, BY_DRIVER);
  if (outcome == SUCCESS) {
    outcome = bs->install_multiple_protocol_interfaces(&controller, &rng_guid, &key->rng, NULL);
    if (outcome != SUCCESS) close_usb(controller);
  }
  if (outcome != SUCCESS) bs->free_pool(key);
  return outcome;
}

static status stop(struct driver_binding *this, handle controller, uintn child_count, handle *children) {
  (void)this, (void)child_count, (void)children;
  struct key *key = key_on(controller);
  if (key == NULL || bs->uninstall_multiple_protocol_interfaces(controller, &rng_guid, &key->rng, NULL) != SUCCESS)
    return DEVICE_ERROR;
  bs->free_pool(key);
  return close_usb(controller);
}

static status give_name(const char *language, const char16 **name, const char16 *english) {
  if (language == NULL || name == NULL) return INVALID_PARAMETER;
  if (language[0] != 'e' || language[1] != 'n' || language[2] != '\0') return UNSUPPORTED;
  *name = english;
  return SUCCESS;
}

static status get_driver_name(struct component_name2 *this, const char *language, const char16 **name) {
  (void)this;
  return give_name(language, name, u"ChaosKey RNG Driver");
}

static status get_controller_name(struct component_name2 *this, handle controller, handle child, const char *language,
                                  const char16 **name) {
  (void)this;
  if (controller == NULL) return INVALID_PARAMETER;
  return child == NULL && key_on(controller) != NULL ? give_name(language, name, u"ChaosKey") : UNSUPPORTED;
}

static struct component_name2 component_name = {get_driver_name, get_controller_name, "en"};

#ifdef SELF_CONNECTING
static void *registration;

/* A new registration starts at the oldest handle, so this also finds those from before the driver was loaded. */
static void connect_new_keys(event signalled, void *context) {
  (void)signalled, (void)context;
  handle controller, drivers[] = {binding.image_handle, NULL};
  uintn size = sizeof controller;
  while (bs->locate_handle(BY_REGISTER_NOTIFY, NULL, registration, &size, &controller) == SUCCESS) {
    /* ConnectController() tries every other driver too, which would undo the fast boot for other devices. */
    if (supported(&binding, controller, NULL) == SUCCESS) bs->connect_controller(controller, drivers, NULL, false);
  }
}

/* If this fails, the driver is still good as a plain one. */
static void watch_for_keys(void) {
  event arrival;
  if (bs->create_event(EVT_NOTIFY_SIGNAL, TPL_CALLBACK, connect_new_keys, NULL, &arrival) == SUCCESS &&
      bs->register_protocol_notify(&usb_io_guid, arrival, &registration) == SUCCESS)
    bs->signal_event(arrival);
}
#endif

status efi_main(handle image, struct system_table *system_table) {
  bs = system_table->boot_services;
  binding = (struct driver_binding){supported, start, stop, 0x10, image, image};
  status outcome = bs->install_multiple_protocol_interfaces(&image, &driver_binding_guid, &binding,
                                                            &component_name2_guid, &component_name, NULL);
#ifdef SELF_CONNECTING
  if (outcome == SUCCESS) watch_for_keys();
#endif
  return outcome;
}
