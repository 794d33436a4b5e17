//! A disassembler reads the code back, so AVX-512 is checked on a processor that lacks it too.

use std::collections::HashSet;

use iced_x86::{CpuidFeature, Decoder, DecoderOptions, FlowControl, Formatter, Instruction, IntelFormatter, Mnemonic};

use super::{Target, emit::emit};
use crate::jit::backend::{Backend, SLOT};
use crate::jit::{order::order, trace::trace};
use crate::simd::Function::{self, *};
use crate::simd::Operand::{Each, Same};
use crate::simd::{Formula, Kind, Register};

const AVX512: Target = Target { evex: true, lanes: 8 };
const AVX2: Target = Target { evex: false, lanes: 4 };
const TARGETS: [Target; 4] = [AVX512, AVX2, Target { lanes: 1, ..AVX512 }, Target { lanes: 1, ..AVX2 }];

fn disassembled(target: Target, formulas: &[Formula], listed: Option<Register>) -> (Vec<Instruction>, usize) {
    let outputs: Vec<_> = formulas.iter().map(|formula| formula.out).filter(|&out| Some(out) != listed).collect();
    let steps = trace(target.abilities(), formulas, &outputs, listed).steps;
    let (code, spills) = emit(target, &steps, &order(&steps));
    (Decoder::new(64, &code, DecoderOptions::NONE).into_iter().collect(), spills)
}

/// The instructions on vectors and masks.
fn text(instructions: &[Instruction]) -> Vec<String> {
    let line = |instruction| {
        let mut line = String::new();
        IntelFormatter::new().format(instruction, &mut line);
        line
    };
    instructions.iter().map(line).filter(|line| line.starts_with(['v', 'k'])).collect()
}

/// Every function, `times` over. All results are kept to the end, so that registers and masks run out.
fn every_function(times: usize) -> Vec<Formula> {
    let functions: [Function; 30] = [
        Neg,
        Abs,
        Floor,
        Ceil,
        Trunc,
        Sqrt,
        Flush,
        Exp,
        Expm1,
        Exprel,
        InverseExprel,
        Cosh,
        Tanh,
        Not,
        Add,
        Sub,
        Mul,
        Div,
        Min,
        Max,
        Lt,
        Le,
        Eq,
        Ne,
        And,
        Or,
        MulAdd,
        MulSub,
        NegMulAdd,
        Select,
    ];
    let (mut numbers, mut flags) = (vec![Each(0), Same(0), Each(1), Same(200)], vec![Each(2), Same(1)]);
    let formula = |(count, function): (usize, Function)| {
        let arguments = [0, 1, 2].map(|place| {
            let known = if function.parameters().get(place) == Some(&Kind::Flag) { &flags } else { &numbers };
            known[(7 * count + 3 * place) % known.len()]
        });
        if function.result() == Kind::Flag { &mut flags } else { &mut numbers }.push(Each(3 + count));
        Formula { function, out: 3 + count, arguments }
    };
    functions.repeat(times).into_iter().enumerate().map(formula).collect()
}

#[test]
fn all_code_decodes_needs_only_its_instruction_set_and_stays_in_its_memory() {
    use CpuidFeature as C;
    for (target, times) in TARGETS.into_iter().flat_map(|target| [(target, 1), (target, 6)]) {
        let formulas = every_function(times);
        let listed = formulas.iter().rfind(|formula| formula.function == Or).map(|formula| formula.out);
        let (instructions, spills) = disassembled(target, &formulas, listed);
        assert!(times == 1 || spills > 1);
        let mut allowed = vec![C::INTEL8086, C::INTEL186, C::INTEL386, C::X64, C::AVX, C::AVX2, C::FMA];
        allowed.extend([C::AVX512F, C::AVX512DQ, C::AVX512VL, C::AVX512BW].into_iter().filter(|_| target.evex));
        let starts: HashSet<_> = instructions.iter().map(Instruction::ip).collect();
        for instruction in &instructions {
            assert!(!instruction.is_invalid(), "at {}", instruction.ip());
            assert!(instruction.cpuid_features().iter().all(|feature| allowed.contains(feature)), "{instruction}");
            if matches!(instruction.flow_control(), FlowControl::ConditionalBranch | FlowControl::UnconditionalBranch) {
                assert!(starts.contains(&instruction.near_branch_target()), "{instruction}");
            }
            let (offset, size) = (instruction.memory_displacement64() as usize, instruction.memory_size().size());
            match instruction.memory_base() {
                iced_x86::Register::R8 => {
                    assert!(offset % SLOT == 0 && offset + size <= spills * SLOT, "{instruction}")
                }
                iced_x86::Register::RSI => assert!([0, 8, 1600].contains(&offset) && size == 8, "{instruction}"),
                _ => {}
            }
        }
        let count = |mnemonic| instructions.iter().filter(|instruction| instruction.mnemonic() == mnemonic).count();
        assert_eq!((count(Mnemonic::Push), count(Mnemonic::Ret)), (count(Mnemonic::Pop), 1));
    }
}

/// `v = v*decay + drive`; it fires if `threshold < v` and it is awake; it is then reset.
fn neuron() -> [Formula; 4] {
    [
        Formula { function: MulAdd, out: 2, arguments: [Each(0), Same(0), Same(1)] },
        Formula { function: Lt, out: 3, arguments: [Same(2), Each(2), Same(2)] },
        Formula { function: And, out: 4, arguments: [Each(3), Each(1), Each(3)] },
        Formula { function: Select, out: 5, arguments: [Each(4), Same(3), Each(2)] },
    ]
}

#[test]
fn a_neuron_in_avx512() {
    let expected = [
        "vbroadcastsd zmm0,[rsi]",
        "vbroadcastsd zmm1,[rsi+8]",
        "vbroadcastsd zmm2,[rsi+10h]",
        "vbroadcastsd zmm3,[rcx]",
        "vbroadcastsd zmm4,[rsi+18h]",
        "vbroadcastsd zmm5,[rcx+8]",
        "vmovupd zmm6,[r11+r9*8]",
        "vfmadd213pd zmm6,zmm0,zmm1",
        "vptestmb k7,xmm3,[rbx+r9]",
        "vcmpltpd k6,zmm2,zmm6",
        "kandb k7,k6,k7",
        "vblendmpd zmm7{k7},zmm6,zmm4",
        "vmovupd [rbp+r9*8],zmm6",
        "vmovdqu8 xmm6{k6}{z},xmm5",
        "vmovq [r12+r9],xmm6",
        "vmovupd [r13+r9*8],zmm7",
        "kortestb k7,k7",
        "vzeroupper",
        "kmovb r10d,k7",
    ];
    assert_eq!(text(&disassembled(AVX512, &neuron(), Some(4)).0), expected);
}

#[test]
fn a_neuron_in_avx2() {
    let expected = [
        "vbroadcastsd ymm0,[rsi]",
        "vbroadcastsd ymm1,[rsi+8]",
        "vbroadcastsd ymm2,[rsi+10h]",
        "vbroadcastsd ymm3,[rcx]",
        "vbroadcastsd ymm4,[rsi+18h]",
        "vbroadcastsd ymm5,[rcx+20h]",
        "vmovupd ymm6,[r11+r9*8]",
        "vfmadd213pd ymm6,ymm0,ymm1",
        "vpmovzxbq ymm7,[rbx+r9]",
        "vpcmpgtq ymm7,ymm7,ymm3",
        "vcmpltpd ymm8,ymm2,ymm6",
        "vandpd ymm9,ymm8,ymm7",
        "vblendvpd ymm7,ymm6,ymm4,ymm9",
        "vmovupd [rbp+r9*8],ymm6",
        "vmovmskpd r10d,ymm8",
        "vmovupd [r13+r9*8],ymm7",
        "vmovmskpd r10d,ymm9",
        "vzeroupper",
    ];
    assert_eq!(text(&disassembled(AVX2, &neuron(), Some(4)).0), expected);
}
