/* Protocols that are installed, and those that are open BY_DRIVER. */

static struct record protocol_record(enum kind kind, word handle, const void *guid) {
  struct record record = {.kind = kind, .key = handle};
  original[CopyMem]((word)record.guid, guid, sizeof record.guid);
  return record;
}

static void installed(int is_new_handle, word handle, const void *guid, const struct stack *stack) {
  if (!is_recorded(stack)) return;
  struct record record = protocol_record(is_new_handle ? HANDLE : PROTOCOL, handle, guid);
  record.stack = *stack;
  add(record);
}

static void uninstalled(word handle, const void *guid) {
  struct record record = protocol_record(PROTOCOL, handle, guid);
  take(&record);
}

static word install_protocol(word *handle, const void *guid, word type, word interface) {
  CALLERS(stack);
  const int is_new_handle = handle && !*handle;
  const word status = original[InstallProtocolInterface]((word)handle, guid, type, interface);
  if (!is_error(status)) installed(is_new_handle, *handle, guid, &stack);
  return status;
}

static word uninstall_protocol(word handle, const void *guid, word interface) {
  const word status = original[UninstallProtocolInterface](handle, guid, interface);
  if (!is_error(status)) uninstalled(handle, guid);
  return status;
}

/* Pairs of a GUID and an interface, up to a null GUID. No driver passes as many. */
enum { MOST_PAIRS = 20 };
#define EIGHT(list, at) list[at], list[at + 1], list[at + 2], list[at + 3], list[at + 4], list[at + 5], list[at + 6], list[at + 7]
#define ALL_PAIRS(list) EIGHT(list, 0), EIGHT(list, 8), EIGHT(list, 16), EIGHT(list, 24), EIGHT(list, 32), (word)0

/* Declares the variable arguments after `last` as an array. */
#define PAIRS(name, last)                                                                      \
  word name[2 * MOST_PAIRS];                                                                   \
  __builtin_va_list list;                                                                      \
  __builtin_va_start(list, last);                                                              \
  for (int at = 0, has_ended = 0; at < 2 * MOST_PAIRS; at++) {                                 \
    name[at] = has_ended ? 0 : __builtin_va_arg(list, word);                                   \
    has_ended |= at % 2 == 0 && !name[at];                                                     \
  }

static word install_protocols(word *handle, ...) {
  CALLERS(stack);
  PAIRS(pairs, handle);
  const int is_new_handle = handle && !*handle;
  const word status = original[InstallMultipleProtocolInterfaces]((word)handle, ALL_PAIRS(pairs));
  for (int at = 0; !is_error(status) && at < 2 * MOST_PAIRS && pairs[at]; at += 2)
    installed(is_new_handle && at == 0, *handle, (void *)pairs[at], &stack);
  return status;
}

static word uninstall_protocols(word handle, ...) {
  PAIRS(pairs, handle);
  const word status = original[UninstallMultipleProtocolInterfaces](handle, ALL_PAIRS(pairs));
  for (int at = 0; !is_error(status) && at < 2 * MOST_PAIRS && pairs[at]; at += 2) uninstalled(handle, (void *)pairs[at]);
  return status;
}

static struct record opening_record(word handle, const void *guid, word agent, word controller) {
  struct record record = protocol_record(OPENING, handle, guid);
  record.detail = agent;
  record.controller = controller;
  return record;
}

static word open_protocol(word handle, const void *guid, word interface, word agent, word controller, uint32_t how) {
  const word status = original[OpenProtocol](handle, guid, interface, agent, controller, (word)how);
  if (is_error(status) || !(how & BY_DRIVER)) return status;
  struct record record = opening_record(handle, guid, agent, controller);
  walk(&record.stack, __builtin_frame_address(0));
  if (is_checked(&record.stack)) add(record);
  return status;
}

static word close_protocol(word handle, const void *guid, word agent, word controller) {
  const word status = original[CloseProtocol](handle, guid, agent, controller);
  if (is_error(status)) return status;
  struct record record = opening_record(handle, guid, agent, controller);
  take(&record);
  return status;
}
