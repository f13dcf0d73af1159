/*
 * A driver for tests: a boot chime on the HD Audio controller in slot 2. It plays 200 ms of a triangle wave of
 * HERTZ on the left, and stops the stream the moment that its last sample has been fetched.
 */
typedef unsigned long long word;
typedef unsigned int u32;

enum { RATE = 48000, FRAMES = RATE / 5, ENTRIES = 256, SLOT = 2, CONVERTER = 2 };
enum { GCTL = 0x08, ICOI = 0x60, ICIS = 0x68, OUT = 0x100 };
enum { CTL = OUT, STS = OUT + 3, CBL = OUT + 8, LVI = OUT + 12, FMT = OUT + 18, BDPL = OUT + 24 };
enum { STEREO_16 = 0x11, STREAM = 1, RUN = 2, BCIS = 4, IOC = 1 };

static volatile short samples[FRAMES][2] __attribute__((aligned(128)));
static char silence[1 << 16] __attribute__((aligned(128)));
static volatile struct { word address; u32 length, flags; } list[ENTRIES] __attribute__((aligned(128)));

static void out(unsigned short port, u32 value) { __asm__ volatile("outl %0, %1" : : "a"(value), "Nd"(port)); }
static void select(u32 offset) { out(0xcf8, 1u << 31 | SLOT << 11 | offset); }

#define REGISTER(type, offset) (*(volatile type *)(word)((bar & ~15u) + (offset)))

word efi_main(void) {
  u32 bar;
  select(0x10);
  __asm__ volatile("inl %1, %0" : "=a"(bar) : "Nd"((unsigned short)0xcfc));
  select(0x04);
  out(0xcfc, 6);

  for (int frame = 0; frame < FRAMES; frame++) {
    int phase = (frame * HERTZ + RATE / 4) % RATE;
    samples[frame][0] = (phase < RATE / 2 ? phase : RATE - phase) - RATE / 4;
  }
  for (int entry = 0; entry < ENTRIES; entry++) {
    list[entry].address = entry ? (word)silence : (word)samples;
    list[entry].length = entry ? sizeof silence : sizeof samples;
    list[entry].flags = entry ? 0 : IOC;
  }

  REGISTER(u32, GCTL) = 1;
  REGISTER(u32, ICOI) = CONVERTER << 20 | 0x70600 | STREAM << 4;
  REGISTER(short, ICIS) = 3;
  REGISTER(u32, BDPL) = (word)list;
  REGISTER(u32, CBL) = sizeof samples + (ENTRIES - 1) * sizeof silence;
  REGISTER(short, LVI) = ENTRIES - 1;
  REGISTER(short, FMT) = STEREO_16;
  REGISTER(u32, CTL) = STREAM << 20 | RUN;
  while (!(REGISTER(char, STS) & BCIS)) {}
  REGISTER(u32, CTL) = STREAM << 20;
  return 0;
}
