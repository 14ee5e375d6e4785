//! Compiles patterns in RTL's syntax to Rust. Use it through `rtlssa_ssa::rtx!` and
//! `rtlssa_ssa::rtx_match!`, which pass the path of their crate as the first token.

mod building;
mod matching;
mod names;
mod parse;
#[cfg(test)]
mod tests;
mod tree;

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{quote, quote_spanned};

/// The work of `rtx!`.
#[proc_macro]
pub fn rtx(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(input.into(), building::expand).into()
}

/// The work of `rtx_match!`.
#[proc_macro]
pub fn rtx_match(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(input.into(), matching::expand).into()
}

/// Gets the path of the module that the generated code uses, and the user's tokens.
type Expander = fn(&TokenStream, &[TokenTree]) -> Result<TokenStream>;

fn expand(input: TokenStream, expander: Expander) -> TokenStream {
    let tokens: Vec<_> = input.into_iter().collect();
    let (home, arguments) = tokens.split_first().expect("the wrapper passes `$crate`");
    match expander(&quote!(#home::macro_support), arguments) {
        Ok(code) => code,
        Err(Mistake { span, message }) => quote_spanned!(span=> ::core::compile_error!(#message)),
    }
}

/// A mistake in a pattern, which becomes a compile error.
#[derive(Debug)]
struct Mistake {
    span: Span,
    message: String,
}

type Result<T> = std::result::Result<T, Mistake>;

fn mistake<T>(span: Span, message: impl Into<String>) -> Result<T> {
    Err(Mistake { span, message: message.into() })
}
