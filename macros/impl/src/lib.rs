//! The procedural macros behind `shader-stats`, which documents them. Each takes that crate's path
//! as its first token.

mod arguments;
mod expand;
mod index;
mod select;

use proc_macro::TokenStream;

/// See `shader_stats::shader_stats!`.
#[proc_macro]
pub fn stats(input: TokenStream) -> TokenStream {
    expand::stats(input.into()).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// See `shader_stats::shader_spirv!`.
#[proc_macro]
pub fn spirv(input: TokenStream) -> TokenStream {
    expand::spirv(input.into()).unwrap_or_else(syn::Error::into_compile_error).into()
}
