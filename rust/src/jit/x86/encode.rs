//! The bytes of the x86-64 instructions that `emit` uses, as Intel's manual (volume 2) lays them out.

use super::Target;

/// General registers: the five arguments of the loop, its counter, and two for scratch.
pub mod general {
    pub const PLACES: u8 = 7; // rdi
    pub const UNIFORMS: u8 = 6; // rsi
    pub const CONSTANTS: u8 = 1; // rcx
    pub const SPILLS: u8 = 8; // r8
    pub const COUNTER: u8 = 9; // r9; the length is in rdx
    pub const POINTER: u8 = 0; // rax
    pub const BITS: u8 = 10; // r10
    /// These keep pointers through the loop: r11, and then those that the function must restore.
    pub const KEEPERS: [u8; 7] = [11, 3, 5, 12, 13, 14, 15];
}

/// The operand of an instruction that may be in memory.
#[derive(Clone, Copy)]
pub enum Location {
    Register(u8),
    /// `[base + offset]`.
    At(u8, usize),
    /// One number at `[base + offset]`, for all lanes. AVX-512 only.
    Broadcast(u8, usize),
    /// `[pointer + COUNTER * size]`.
    Element {
        pointer: u8,
        size: u8,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Opcode {
    /// 1, 2, 3 for the escapes 0F, 0F38, 0F3A.
    map: u8,
    /// 1, 2, 3 for the prefixes 66, F3, F2.
    prefix: u8,
    byte: u8,
    vex_wide: bool,
    evex_wide: bool,
    /// Only on 128 bits.
    short: bool,
}

const fn packed(map: u8, byte: u8) -> Opcode {
    Opcode { map, prefix: 1, byte, vex_wide: false, evex_wide: true, short: false }
}

pub const LOAD: Opcode = packed(1, 0x10);
pub const STORE: Opcode = packed(1, 0x11);
pub const STORE_ONE: Opcode = Opcode { prefix: 3, ..STORE };
pub const LOAD_TWICE: Opcode = Opcode { prefix: 3, ..packed(1, 0x12) };
pub const BROADCAST: Opcode = packed(2, 0x19);
pub const SIGN_BITS: Opcode = packed(1, 0x50);
pub const SQRT: Opcode = packed(1, 0x51);
pub const AND: Opcode = packed(1, 0x54);
pub const OR: Opcode = packed(1, 0x56);
pub const XOR: Opcode = packed(1, 0x57);
pub const ADD: Opcode = packed(1, 0x58);
pub const MUL: Opcode = packed(1, 0x59);
pub const SUB: Opcode = packed(1, 0x5c);
pub const MIN: Opcode = packed(1, 0x5d);
pub const DIV: Opcode = packed(1, 0x5e);
pub const MAX: Opcode = packed(1, 0x5f);
pub const FROM_GENERAL: Opcode = Opcode { vex_wide: true, ..packed(1, 0x6e) };
pub const TO_GENERAL: Opcode = Opcode { vex_wide: true, ..packed(1, 0x7e) };
/// Takes 6 in place of `reg`, and its result in `second`.
pub const SHIFT_LEFT: Opcode = packed(1, 0x73);
pub const COMPARE: Opcode = packed(1, 0xc2);
pub const TEST_BITS: Opcode = packed(2, 0x27);
pub const TEST_BYTES: Opcode = Opcode { evex_wide: false, short: true, ..packed(2, 0x26) };
/// AVX2 only.
pub const GREATER_INTEGER: Opcode = packed(2, 0x37);
pub const SCALE: Opcode = packed(2, 0x2c);
pub const WIDEN_BYTES: Opcode = packed(2, 0x32);
pub const MASK_TO_VECTOR: Opcode = Opcode { prefix: 2, ..packed(2, 0x38) };
pub const ROUND: Opcode = packed(3, 0x09);
pub const BLEND_BY_MASK: Opcode = packed(2, 0x65);
pub const LOAD_BYTES: Opcode = Opcode { prefix: 3, evex_wide: false, short: true, ..packed(1, 0x6f) };
pub const STORE_EIGHT_BYTES: Opcode = Opcode { short: true, ..packed(1, 0xd6) };
pub const BLEND: Opcode = packed(3, 0x4b);

/// Which operands a fused multiply-add multiplies: 1 is the destination and 3 may be in memory.
#[derive(Clone, Copy)]
pub enum Product {
    OneThree = 0x98,
    TwoOne = 0xa8,
    TwoThree = 0xb8,
}

/// `signs` is 0 for `a*b + c`, 2 for `a*b - c` and 4 for `c - a*b`.
pub fn fused(product: Product, signs: u8) -> Opcode {
    Opcode { vex_wide: true, ..packed(2, product as u8 + signs) }
}

pub struct Assembler {
    code: Vec<u8>,
    target: Target,
    saved: Vec<u8>,
    loop_start: usize,
    /// The end of the jump to the code that lists lanes, and the mask register that has them.
    listing: Option<(usize, Option<u8>)>,
}

impl Assembler {
    pub fn new(target: Target) -> Self {
        Self { code: vec![0x4d, 0x31, 0xc9], target, saved: Vec::new(), loop_start: 0, listing: None } // xor r9, r9
    }

    /// Before the loop: saves a general register, which `end` restores.
    pub fn save(&mut self, register: u8) {
        self.code.extend([0x40 | register >> 3, 0x50 | register & 7]); // push
        self.saved.push(register);
    }

    pub fn begin_loop(&mut self) {
        self.loop_start = self.code.len();
    }

    /// Ends the loop and the function.
    pub fn end(mut self) -> Vec<u8> {
        self.code.extend([0x49, 0x83, 0xc1, self.target.lanes as u8]); // add r9, lanes
        self.code.extend([0x49, 0x39, 0xd1]); // cmp r9, rdx
        self.jump(&[0x0f, 0x82], self.loop_start); // jb
        self.code.extend(self.saved.iter().rev().flat_map(|register| [0x40 | register >> 3, 0x58 | register & 7])); // pop
        self.code.extend([0xc5, 0xf8, 0x77, 0xc3]); // vzeroupper; ret
        if let Some((from, mask)) = self.listing {
            self.write_listing(from, mask);
        }
        self.code
    }

    /// Lists the lanes of an AVX-512 mask register. A loop can do this, or `list_bits`, once.
    pub fn list_mask(&mut self, mask: u8) {
        self.code.extend([0xc5, 0xf9, 0x98, 0xc0 | mask << 3 | mask]); // kortestb
        self.jump_to_listing(Some(mask));
    }

    /// Lists the lanes whose bits are set in `BITS`.
    pub fn list_bits(&mut self) {
        self.code.extend([0x45, 0x85, 0xd2]); // test r10d, r10d
        self.jump_to_listing(None);
    }

    /// Events are rare, so their code stands behind the function.
    fn jump_to_listing(&mut self, mask: Option<u8>) {
        self.code.extend([0x0f, 0x85, 0, 0, 0, 0]); // jnz
        self.listing = Some((self.code.len(), mask));
    }

    /// Writes `COUNTER + lane` for each lane. Bits past the loop's lanes are dropped.
    fn write_listing(&mut self, from: usize, mask: Option<u8>) {
        let distance = (self.code.len() - from) as u32;
        self.code[from - 4..from].copy_from_slice(&distance.to_le_bytes());
        if let Some(mask) = mask {
            self.code.extend([0xc5, 0x79, 0x93, 0xd0 | mask]); // kmovb r10d, mask
        }
        self.code.extend([0x41, 0x81, 0xe2, ((1u16 << self.target.lanes) - 1) as u8, 0, 0, 0]); // and r10d, lanes
        self.jump(&[0x0f, 0x84], from); // jz
        self.code.extend([0x52, 0x49, 0x8b, 0x10]); // push rdx; mov rdx, [r8]
        let next_lane = self.code.len();
        self.code.extend([0x41, 0x0f, 0xbc, 0xc2, 0x44, 0x01, 0xc8]); // bsf eax, r10d; add eax, r9d
        self.code.extend([0x89, 0x02, 0x48, 0x83, 0xc2, 4]); // mov [rdx], eax; add rdx, 4
        self.code.extend([0x41, 0x8d, 0x42, 0xff, 0x41, 0x21, 0xc2]); // lea eax, [r10 - 1]; and r10d, eax
        self.jump(&[0x0f, 0x85], next_lane); // jnz
        self.code.extend([0x49, 0x89, 0x10, 0x5a]); // mov [r8], rdx; pop rdx
        self.jump(&[0xe9], from); // jmp
    }

    fn jump(&mut self, opcode: &[u8], target: usize) {
        self.code.extend(opcode);
        self.code.extend((target as i32 - (self.code.len() as i32 + 4)).to_le_bytes());
    }

    /// The X and B bits, which extend the registers of a place.
    fn extensions(place: Location) -> (u8, u8) {
        match place {
            Location::Register(register) => (register >> 4, register >> 3 & 1),
            Location::At(base, _) | Location::Broadcast(base, _) => (0, base >> 3),
            Location::Element { pointer, .. } => (general::COUNTER >> 3, pointer >> 3),
        }
    }

    /// An offset of one byte counts in `unit`s.
    fn operands(&mut self, reg: u8, place: Location, unit: usize) {
        let reg = (reg & 7) << 3;
        match place {
            Location::Register(register) => self.code.push(0xc0 | reg | register & 7),
            Location::At(base, offset) | Location::Broadcast(base, offset) if offset / unit < 128 => {
                self.code.extend([0x40 | reg | base & 7, (offset / unit) as u8]);
            }
            Location::At(base, offset) | Location::Broadcast(base, offset) => {
                self.code.push(0x80 | reg | base & 7);
                self.code.extend((offset as u32).to_le_bytes());
            }
            // With an offset of zero, which rbp and r13 cannot do without.
            Location::Element { pointer, size } => {
                let scale = size.trailing_zeros() as u8;
                self.code.extend([0x44 | reg, scale << 6 | (general::COUNTER & 7) << 3 | pointer & 7, 0]);
            }
        }
    }

    /// `kandb` or `korb`, on AVX-512 mask registers.
    pub fn combine_masks(&mut self, either: bool, out: u8, a: u8, b: u8) {
        self.code.extend([0xc5, 0x85 | (!a & 15) << 3, if either { 0x45 } else { 0x41 }, 0xc0 | out << 3 | b]);
    }

    /// `opcode reg, second, place`. An instruction without a second operand takes 0.
    pub fn vector(&mut self, opcode: Opcode, reg: u8, second: u8, place: Location) {
        self.masked(opcode, reg, second, place, 0);
    }

    /// The same, with zero in the lanes that the AVX-512 mask register leaves out; mask 0 is none.
    /// `BLEND_BY_MASK` has `second` there instead.
    pub fn masked(&mut self, opcode: Opcode, reg: u8, second: u8, place: Location, mask: u8) {
        let (x, b) = Self::extensions(place);
        let high = (!((reg >> 3 & 1) << 2 | x << 1 | b) & 7) << 5;
        let middle = (!second & 15) << 3 | opcode.prefix;
        let length = if opcode.short { 0 } else { (self.target.lanes / 4) as u8 };
        let one_number = matches!(place, Location::Broadcast(..)) || [BROADCAST, LOAD_TWICE].contains(&opcode);
        let unit = match self.target.evex {
            true if one_number => 8,
            true => 16 << length,
            false => 1,
        };
        if self.target.evex {
            let broadcast = u8::from(matches!(place, Location::Broadcast(..)));
            let last = u8::from(mask != 0 && opcode != BLEND_BY_MASK) << 7
                | length << 5
                | broadcast << 4
                | (!second >> 4 & 1) << 3
                | mask;
            let first = high | (!reg >> 4 & 1) << 4 | opcode.map;
            self.code.extend([0x62, first, u8::from(opcode.evex_wide) << 7 | middle | 4, last]);
        } else if opcode.map == 1 && !opcode.vex_wide && (x, b) == (0, 0) {
            self.code.extend([0xc5, high & 0x80 | middle | length << 2]);
        } else {
            self.code.extend([0xc4, high | opcode.map, u8::from(opcode.vex_wide) << 7 | middle | length << 2]);
        }
        self.code.push(opcode.byte);
        self.operands(reg, place, unit);
    }

    /// An instruction on general registers, of 64 bits if `wide` and else of its default size.
    pub fn general(&mut self, opcode: &[u8], wide: bool, reg: u8, place: Location) {
        let (x, b) = Self::extensions(place);
        self.code.push(0x40 | u8::from(wide) << 3 | reg >> 3 << 2 | x << 1 | b);
        self.code.extend(opcode);
        self.operands(reg, place, 1);
    }

    pub fn immediate(&mut self, bytes: &[u8]) {
        self.code.extend(bytes);
    }
}
