//! Vulkan's structures as data: one description takes a structure from memory to an archive's
//! JSON in the capture layer, and from there to memory again in a worker.
//!
//! The layer is built from this file too, so it uses nothing but `std`.

use super::format::Tag;

const POINTER: usize = size_of::<usize>();

#[derive(Debug)]
pub struct Structure {
    /// Its `sType`, if it starts with that and with `pNext`.
    pub s_type: Option<u32>,
    /// In C's order, under their names in the JSON.
    pub fields: &'static [(&'static str, Kind)],
}

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// A `uint32_t`, an enumeration, flags or a boolean.
    Word,
    Int,
    Half,
    Wide,
    Size,
    Float,
    Text,
    /// The length of a list, which the JSON tells only by that list.
    Count,
    Handle(Tag),
    /// A base pipeline. No driver's code depends on it, so it is always null.
    Base,
    /// A pointer that is always null, and that the JSON lacks.
    Null,
    Inline(&'static Structure),
    /// A structure of one list, which the JSON has in its place.
    Bare(&'static Structure),
    Array(usize, &'static Kind),
    /// It may be null.
    Pointer(&'static Kind),
    /// A pointer to as many elements as the field of this name says.
    List(&'static str, &'static Kind),
    /// The same for bytes, which the JSON has in base64.
    Bytes(&'static str),
    /// A pointer to a bit for each sample.
    SampleMask,
}

impl Kind {
    /// The size and the alignment.
    pub fn layout(self) -> (usize, usize) {
        use Kind::*;
        match self {
            Half => (2, 2),
            Word | Int | Float | Count => (4, 4),
            Wide | Handle(_) | Base => (8, align_of::<u64>()),
            Size | Text | Null | Pointer(_) | List(..) | Bytes(_) | SampleMask => {
                (POINTER, POINTER)
            }
            Array(length, element) => (length * element.layout().0, element.layout().1),
            Inline(structure) | Bare(structure) => {
                let mut whole = structure.s_type.map_or((0, 1), |_| (2 * POINTER, POINTER));
                for (_, kind, offset) in structure.placed() {
                    let (size, alignment) = kind.layout();
                    whole = (offset + size, whole.1.max(alignment));
                }
                (whole.0.next_multiple_of(whole.1), whole.1)
            }
        }
    }
}

impl Structure {
    /// Where `pNext` is, in a structure that has it.
    pub const NEXT: usize = POINTER;

    /// Each field with its offset, by C's rule.
    pub fn placed(&self) -> impl Iterator<Item = (&'static str, Kind, usize)> {
        let mut end = self.s_type.map_or(0, |_| 2 * POINTER);
        self.fields.iter().map(move |&(name, kind)| {
            let (size, alignment) = kind.layout();
            let offset = end.next_multiple_of(alignment);
            end = offset + size;
            (name, kind, offset)
        })
    }

    pub fn field(&self, name: &str) -> Option<(Kind, usize)> {
        self.placed().find(|field| field.0 == name).map(|(_, kind, offset)| (kind, offset))
    }
}
