/* One page of room for the PE headers, then code and data on pages of their own, as memory protection needs. */
ENTRY(efi_main)
PHDRS { text PT_LOAD FLAGS(5); data PT_LOAD FLAGS(6); dynamic PT_DYNAMIC; }
SECTIONS {
  . = 0x1000;
  .text : { *(.text .text.*) } :text
  . = ALIGN(0x1000);
  .rodata : { *(.rodata .rodata.*) } :data
  .rela.dyn : { *(.rela.*) } :data
  .dynsym : { *(.dynsym) } :data
  .dynstr : { *(.dynstr) } :data
  .hash : { *(.hash .gnu.hash) } :data
  .dynamic : { *(.dynamic) } :data :dynamic
  .data : { *(.data .data.* .got .got.*) } :data
  .bss : { *(.bss .bss.* COMMON) } :data
  /DISCARD/ : { *(.interp .note.* .comment .eh_frame) }
}
