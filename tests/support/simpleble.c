/* Muses in range, behind the part of SimpleBLE's C interface that BrainFlow calls.
 *
 * The folder $MUSE_RADIO holds `in-range`, with an address and a name on each line, and `packets`,
 * which the connected Muse sends on every electrode. What happens to a Muse is added to `heard`.
 */
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct { char value[37]; } Uuid;
typedef struct { Uuid uuid; bool can[5]; size_t descriptor_count; Uuid descriptors[16]; } Characteristic;
typedef struct { Uuid uuid; size_t size; uint8_t data[27]; size_t count; Characteristic characteristics[16]; } Service;
typedef struct { char address[40], name[40]; bool connected; } Device;
typedef void (*OnFound)(void *adapter, Device *device, void *board);
typedef void (*OnData)(Device *device, Uuid service, Uuid characteristic, const uint8_t *data, size_t size, void *board);

enum { CONTROL = 1, FIRST_ELECTRODE = 3, ELECTRODES = 4, PACKET_SIZE = 20 };

static OnFound on_found;
static OnData on_data[ELECTRODES];
static void *board;
static pthread_t scanner;

static FILE *open_file(const char *name, const char *mode) {
  char path[4096];
  snprintf(path, sizeof path, "%s/%s", getenv("MUSE_RADIO"), name);
  return fopen(path, mode);
}

static int note(Device *device, const char *what) {
  FILE *heard = open_file("heard", "a");
  fprintf(heard, "%s %s\n", device->name, what);
  return fclose(heard);
}

static void *scan(void *adapter) {
  FILE *in_range = open_file("in-range", "r");
  for (Device seen = {0}; fscanf(in_range, "%39s %39s", seen.address, seen.name) == 2;)
    on_found(adapter, memcpy(malloc(sizeof seen), &seen, sizeof seen), board);
  fclose(in_range);
  return NULL;
}

static void send_packets(Device *device) {
  FILE *packets = open_file("packets", "rb");
  for (uint8_t packet[PACKET_SIZE]; fread(packet, PACKET_SIZE, 1, packets); usleep(500))
    for (int i = 0; i < ELECTRODES; i++)
      on_data[i](device, (Uuid){0}, (Uuid){0}, packet, PACKET_SIZE, board);
  fclose(packets);
}

void simpleble_free(void *memory) { free(memory); }
bool simpleble_adapter_is_bluetooth_enabled(void) { return true; }
size_t simpleble_adapter_get_count(void) { return 1; }
void *simpleble_adapter_get_handle(size_t index) { return &scanner; }
void simpleble_adapter_release_handle(void *adapter) {}
int simpleble_adapter_scan_start(void *adapter) { return pthread_create(&scanner, NULL, scan, adapter); }
int simpleble_adapter_scan_stop(void *adapter) { return pthread_detach(scanner); }

int simpleble_adapter_set_callback_on_scan_found(void *adapter, OnFound callback, void *owner) {
  if (callback) on_found = callback, board = owner;
  return 0;
}

char *simpleble_peripheral_identifier(Device *device) { return strdup(device->name); }
char *simpleble_peripheral_address(Device *device) { return strdup(device->address); }
void simpleble_peripheral_release_handle(Device *device) { free(device); }
size_t simpleble_peripheral_services_count(Device *device) { return 1; }
int simpleble_peripheral_unsubscribe(Device *device, Uuid service, Uuid characteristic) { return 0; }

int simpleble_peripheral_connect(Device *device) {
  device->connected = true;
  return note(device, "connected");
}

int simpleble_peripheral_disconnect(Device *device) {
  device->connected = false;
  return note(device, "disconnected");
}

int simpleble_peripheral_is_connected(Device *device, bool *connected) {
  *connected = device->connected;
  return 0;
}

int simpleble_peripheral_services_get(Device *device, size_t index, Service *service) {
  *service = (Service){.count = 1 + ELECTRODES};
  for (int i = 0; i <= ELECTRODES; i++)
    sprintf(service->characteristics[i].uuid.value, "273e000%d-4c4d-454d-96be-f03bac821358",
            i < ELECTRODES ? FIRST_ELECTRODE + i : CONTROL);
  return 0;
}

int simpleble_peripheral_notify(Device *device, Uuid service, Uuid characteristic, OnData callback, void *owner) {
  int electrode = characteristic.value[7] - '0' - FIRST_ELECTRODE;
  if (electrode >= 0) on_data[electrode] = callback;
  return 0;
}

int simpleble_peripheral_write_command(Device *device, Uuid service, Uuid characteristic, const uint8_t *data, size_t size) {
  if (data[1] == 'd') send_packets(device);
  return 0;
}
