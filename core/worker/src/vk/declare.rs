//! The macros that declare Vulkan's types, and their tests.

use std::ffi::c_void;
use std::marker::PhantomData;

/// A structure that starts with `sType` and `pNext`.
pub trait Tagged {
    const STRUCTURE_TYPE: i32;
}

/// A pointer that we never set or follow.
pub type Unused = *const c_void;

/// The elements of a list, whose length is in the field before.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Items<'a, T>(pub(super) *const T, PhantomData<&'a [T]>);

/// The default is the null handle.
macro_rules! handles {
    ($raw:ty: $($name:ident),*) => {$(
        #[repr(transparent)]
        #[derive(Clone, Copy, Default)]
        pub struct $name(pub $raw);
    )*};
}
pub(super) use handles;

/// `Name = sType { field, field: Type, field[count]: Element }`. A field with no type has 32 bits.
/// A list is its count and then its pointer, and the method of its name sets both.
macro_rules! structures {
    (@type) => { u32 };
    (@type : $type:ty) => { $type };
    (@type [$count:ident]: $element:ty) => { $crate::vk::declare::Items<'a, $element> };
    (@setter $field:ident $(: $type:ty)?) => {};
    (@setter $field:ident[$count:ident]: $element:ty) => {
        pub fn $field(mut self, items: &'a [$element]) -> Self {
            (self.$count, self.$field.0) = (items.len() as u32, items.as_ptr());
            self
        }
    };
    (@tagged $name:ident $(<$life:lifetime>)?) => {};
    (@tagged $name:ident $(<$life:lifetime>)? = $s_type:literal) => {
        impl $(<$life>)? super::Tagged for $name $(<$life>)? {
            const STRUCTURE_TYPE: i32 = $s_type;
        }
    };
    (@head $s_type:literal, $type:ty) => { $type };
    ($(
        $name:ident $(<$life:lifetime>)? $(= $s_type:literal)?
        { $($field:ident $([$count:ident])? $(: $type:ty)?),* }
    )*) => {
        $(
            #[repr(C)]
            #[derive(Clone, Copy)]
            pub struct $name $(<$life>)? {
                $(
                    pub s_type: structures!(@head $s_type, i32),
                    pub p_next: *mut std::ffi::c_void,
                )?
                $($(pub $count: u32,)? pub $field: structures!(@type $([$count])? $(: $type)?),)*
            }

            impl $(<$life>)? Default for $name $(<$life>)? {
                fn default() -> Self {
                    // SAFETY: it holds only numbers, raw pointers, optional references and
                    // functions, and structures of those. Zero is a value of each.
                    Self { $(s_type: $s_type,)? ..unsafe { std::mem::zeroed() } }
                }
            }

            impl $(<$life>)? $name $(<$life>)? {
                $(structures!(@setter $field $([$count])? $(: $type)?);)*
            }

            structures!(@tagged $name $(<$life>)? $(= $s_type)?);
        )*

        #[test]
        #[allow(deprecated)]
        fn structures_are_ashs() {
            use std::mem::offset_of;
            $({
                use ash::vk::$name as Theirs;
                let (ours, theirs) = ($name::default(), Theirs::default());
                assert_eq!(size_of_val(&ours), size_of_val(&theirs), stringify!($name));
                $(assert_eq!(theirs.s_type.as_raw(), $s_type, stringify!($name));)?
                $(assert_eq!(
                    (offset_of!($name, $field), size_of_val(&ours.$field) $(, offset_of!($name, $count))?),
                    (offset_of!(Theirs, $field), size_of_val(&theirs.$field) $(, offset_of!(Theirs, $count))?),
                    stringify!($name.$field)
                );)*
            })*
        }
    };
}
pub(super) use structures;

/// `Name = sType { feature }`, or `Name.field` where the features are a structure within it.
macro_rules! features {
    (@compare $name:ident, $path:tt, $($feature:ident)*) => {
        $(assert_eq!(
            std::mem::offset_of!($name, $feature),
            features!(@theirs $name $path $feature),
            stringify!($feature)
        );)*
    };
    (@theirs $name:ident [$($inner:ident)?] $feature:ident) => {
        std::mem::offset_of!(ash::vk::$name, $($inner.)? $feature)
    };
    ($($name:ident $(.$inner:ident)? = $s_type:literal { $($feature:ident),* })*) => {
        $(
            #[repr(C)]
            pub struct $name {
                s_type: i32,
                p_next: usize,
                $(pub $feature: u32,)*
            }

            impl super::Tagged for $name {
                const STRUCTURE_TYPE: i32 = $s_type;
            }
        )*

        #[test]
        fn features_are_ashs() {$(
            assert_eq!(ash::vk::$name::default().s_type.as_raw(), $s_type, stringify!($name));
            features!(@compare $name, [$($inner)?], $($feature)*);
        )*}
    };
}
pub(super) use features;
