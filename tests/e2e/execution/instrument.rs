//! Makes a compute shader that counts what it does, of a vertex, fragment or compute shader.
//!
//! Control flow and buffers stay as they are. Inputs and outputs become private variables, and an
//! image gives zeros, so that the copy needs no more than buffers.

use std::collections::BTreeMap;

use spirv::{Decoration, ExecutionMode, ExecutionModel, Op, StorageClass};

pub struct Instrumented {
    pub words: Vec<u32>,
    /// For each binding of set 0, whether it is a uniform buffer. The last receives the counts.
    pub bindings: Vec<bool>,
    /// Whether it has a branch other than those that end loops.
    pub has_choices: bool,
}

type Instruction = (Op, Vec<u32>);

#[derive(Default)]
struct Rewriter {
    next_id: u32,
    annotations: Vec<Instruction>,
    globals: Vec<Instruction>,
    code: Vec<Instruction>,
    /// The instruction that defines each type, and the type of each pointer.
    types: BTreeMap<u32, Instruction>,
    pointers: BTreeMap<u32, u32>,
    uint: u32,
    counters: [u32; 3],
}

fn is_between(op: Op, first: Op, last: Op) -> bool {
    (first as u32..=last as u32).contains(&(op as u32))
}

impl Instrumented {
    /// Nothing for a shader that needs more than lavapipe's compute stage has.
    pub fn new(words: &[u32]) -> Option<Self> {
        let (mut all, mut rest): (Vec<Instruction>, _) = (Vec::new(), &words[5..]);
        while let Some(&first) = rest.first() {
            let (instruction, after) = rest.split_at(first as usize >> 16);
            all.push((Op::from_u32(first & 0xFFFF)?, instruction[1..].to_vec()));
            rest = after;
        }
        let is_plain = |(op, args): &Instruction| match op {
            Op::Capability => [spirv::Capability::Shader, spirv::Capability::ImageQuery]
                .iter()
                .any(|&plain| args[0] == plain as u32),
            Op::TypeArray | Op::TypeRuntimeArray => !all.iter().any(|(op, other)| {
                *op == Op::Decorate && other[..2] == [args[1], Decoration::Block as u32]
            }),
            _ => true,
        };
        all.iter().all(is_plain).then_some(())?;
        let has_choices = all.iter().any(|(op, _)| *op == Op::SelectionMerge);
        let mut rewriter = Rewriter { next_id: words[3], ..Rewriter::default() };
        let (head, bindings) = rewriter.rewrite(all);
        let mut words = [&words[..3], &[rewriter.next_id, 0]].concat();
        for (op, args) in [head, rewriter.annotations, rewriter.globals, rewriter.code].concat() {
            words.push((args.len() as u32 + 1) << 16 | op as u32);
            words.extend(args);
        }
        Some(Self { words, bindings, has_choices })
    }
}

impl Rewriter {
    fn id(&mut self) -> u32 {
        self.next_id += 1;
        self.next_id - 1
    }

    /// `before` are the operands in front of the new id.
    fn declare(&mut self, op: Op, before: &[u32], after: &[u32]) -> u32 {
        let id = self.id();
        self.globals.push((op, [before, &[id], after].concat()));
        id
    }

    fn emit(&mut self, op: Op, ty: u32, operands: &[u32]) -> u32 {
        let id = self.id();
        self.code.push((op, [&[ty, id], operands].concat()));
        id
    }

    fn class(&self, pointer: u32) -> Option<StorageClass> {
        StorageClass::from_u32(self.types[self.pointers.get(&pointer)?].1[1])
    }

    /// Returns what stands before the annotations, and the bindings.
    fn rewrite(&mut self, mut all: Vec<Instruction>) -> (Vec<Instruction>, Vec<bool>) {
        let code = all.split_off(all.iter().position(|(op, _)| *op == Op::Function).unwrap());
        let entry = all.iter().find(|(op, _)| *op == Op::EntryPoint).unwrap().1[1];
        let (mut head, mut buffers) = (Vec::new(), Vec::new());
        for (op, mut args) in all {
            let class = match op {
                Op::TypePointer => args.get_mut(1),
                Op::Variable => args.get_mut(2),
                _ => None,
            };
            if let Some(class) = class.filter(|class| {
                [StorageClass::Input as u32, StorageClass::Output as u32].contains(class)
            }) {
                *class = StorageClass::Private as u32;
            }
            match op {
                Op::Capability | Op::Extension | Op::ExtInstImport | Op::MemoryModel => {
                    head.push((op, args))
                }
                Op::Decorate | Op::MemberDecorate => self.annotations.push((op, args)),
                Op::EntryPoint | Op::ExecutionMode => {}
                _ if op.is_debug() => {}
                _ => self.global(op, args, &mut buffers),
            }
        }
        let main = u32::from_le_bytes(*b"main");
        head.push((Op::EntryPoint, vec![ExecutionModel::GLCompute as u32, entry, main, 0]));
        head.push((Op::ExecutionMode, vec![entry, ExecutionMode::LocalSize as u32, 1, 1, 1]));
        let results = self.declare_counters();
        let bindings = self.bind(&[buffers, vec![results]].concat());
        self.instrument(code, entry, results);
        (head, bindings)
    }

    fn global(&mut self, op: Op, args: Vec<u32>, buffers: &mut Vec<u32>) {
        if op.is_type() {
            self.types.insert(args[0], (op, args.clone()));
        } else if op == Op::Variable {
            self.pointers.insert(args[1], args[0]);
            match self.class(args[1]) {
                Some(StorageClass::UniformConstant) => return,
                Some(StorageClass::Uniform | StorageClass::StorageBuffer) => buffers.push(args[1]),
                Some(StorageClass::Private) if args.len() == 3 => {
                    let zero = self.declare(Op::ConstantNull, &[self.types[&args[0]].1[2]], &[]);
                    return self.globals.push((op, [args, vec![zero]].concat()));
                }
                _ => {}
            }
        }
        self.globals.push((op, args));
    }

    /// Returns the buffer that receives them.
    fn declare_counters(&mut self) -> u32 {
        let known =
            self.types.iter().find(|(_, (op, args))| *op == Op::TypeInt && args[1..] == [32, 0]);
        self.uint =
            known.map(|(&id, _)| id).unwrap_or_else(|| self.declare(Op::TypeInt, &[], &[32, 0]));
        let (private, storage) = (StorageClass::Private as u32, StorageClass::StorageBuffer as u32);
        let pointer = self.declare(Op::TypePointer, &[], &[private, self.uint]);
        let zero = self.declare(Op::Constant, &[self.uint], &[0]);
        self.counters = [(); 3].map(|()| self.declare(Op::Variable, &[pointer], &[private, zero]));
        let block = self.declare(Op::TypeStruct, &[], &[self.uint; 3]);
        self.annotations.push((Op::Decorate, vec![block, Decoration::Block as u32]));
        for member in 0..3 {
            self.annotations.push((
                Op::MemberDecorate,
                vec![block, member, Decoration::Offset as u32, 4 * member],
            ));
        }
        let pointer = self.declare(Op::TypePointer, &[], &[storage, block]);
        self.declare(Op::Variable, &[pointer], &[storage])
    }

    /// Also drops the decorations that a private variable cannot have.
    fn bind(&mut self, buffers: &[u32]) -> Vec<bool> {
        use Decoration::*;
        let kept = [Block, Offset, ArrayStride, MatrixStride, RowMajor, ColMajor, SpecId]
            .map(|kind| kind as u32);
        self.annotations
            .retain(|(op, args)| kept.contains(&args[1 + usize::from(*op == Op::MemberDecorate)]));
        for (binding, &buffer) in (0..).zip(buffers) {
            self.annotations.push((Op::Decorate, vec![buffer, DescriptorSet as u32, 0]));
            self.annotations.push((Op::Decorate, vec![buffer, Binding as u32, binding]));
        }
        buffers.iter().map(|&buffer| self.class(buffer) == Some(StorageClass::Uniform)).collect()
    }

    fn count(&mut self, counter: usize, amount: u32) {
        let (old, amount) = (
            self.emit(Op::Load, self.uint, &[self.counters[counter]]),
            self.declare(Op::Constant, &[self.uint], &[amount]),
        );
        let new = self.emit(Op::IAdd, self.uint, &[old, amount]);
        self.code.push((Op::Store, vec![self.counters[counter], new]));
    }

    fn report(&mut self, results: u32) {
        let pointer =
            self.declare(Op::TypePointer, &[], &[StorageClass::StorageBuffer as u32, self.uint]);
        for (member, counter) in (0..).zip(self.counters) {
            let member = self.declare(Op::Constant, &[self.uint], &[member]);
            let (place, value) = (
                self.emit(Op::AccessChain, pointer, &[results, member]),
                self.emit(Op::Load, self.uint, &[counter]),
            );
            self.code.push((Op::Store, vec![place, value]));
        }
    }

    fn instrument(&mut self, code: Vec<Instruction>, entry: u32, results: u32) {
        use StorageClass::{Image, StorageBuffer, Uniform, UniformConstant, Workgroup};
        let mut function = 0;
        for (op, args) in code {
            let result_type = args.first().and_then(|ty| self.types.get(ty)).cloned();
            if matches!(result_type, Some((Op::TypePointer, _))) {
                self.pointers.insert(args[1], args[0]);
            }
            let pointer = match op {
                Op::Store | Op::AtomicStore => Some(args[0]),
                _ if op == Op::Load || is_between(op, Op::AtomicLoad, Op::AtomicXor) => {
                    Some(args[2])
                }
                _ => None,
            };
            let class = pointer.and_then(|pointer| self.class(pointer));
            if op == Op::ImageWrite
                || matches!(class, Some(Uniform | StorageBuffer | Workgroup | Image))
            {
                self.count(1, 1);
            } else if is_between(op, Op::ImageSampleImplicitLod, Op::ImageRead) {
                self.count(0, 1);
            } else if let (Op::FAdd | Op::FMul, Some((Op::TypeVector, vector))) = (op, &result_type)
            {
                self.count(2, vector[2]);
            }
            let is_handle = matches!(
                result_type,
                Some((Op::TypeImage | Op::TypeSampler | Op::TypeSampledImage, _))
            ) || args.len() > 1
                && result_type.is_some()
                && matches!(self.class(args[1]), Some(UniformConstant | Image));
            match op {
                Op::Function => function = args[1],
                Op::Return | Op::Kill if function == entry => self.report(results),
                _ => {}
            }
            if is_handle || op == Op::ImageWrite {
                continue;
            }
            if op == Op::Kill {
                self.code.push((Op::Return, Vec::new()));
            } else if is_between(op, Op::SampledImage, Op::ImageQuerySamples)
                || is_between(op, Op::DPdx, Op::FwidthCoarse)
                || class == Some(Image)
            {
                let zero = self.declare(Op::ConstantNull, &[args[0]], &[]);
                self.code.push((Op::CopyObject, vec![args[0], args[1], zero]));
            } else {
                self.code.push((op, args));
            }
        }
    }
}
