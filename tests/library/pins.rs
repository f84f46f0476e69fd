//! Macros that stop compiling if a released item changes.

/// Compiles only if the struct has these members, with these types.
macro_rules! members {
    ($($owner:ty { $($member:ident: $kind:ty),* })*) => {
        $($(const _: fn($owner) -> $kind = |owner| owner.$member;)*)*
    };
}

/// Compiles only if each type has all of the traits.
macro_rules! implement {
    ($($($kind:ty),* => [$($bounds:tt)*];)*) => {
        $(const _: () = {
            const fn has_all<T: $($bounds)* + std::fmt::Debug + Send + Sync>() {}
            $(has_all::<$kind>();)*
        };)*
    };
}

/// Compiles only if each function can be used as a pointer of this type.
macro_rules! signatures {
    ($($function:expr => $kind:ty;)*) => {
        $(const _: $kind = $function;)*
    };
}
