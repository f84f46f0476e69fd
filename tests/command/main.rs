//! Tests that run the real binary in a scratch folder.

#![cfg(unix)]

mod bad_input;
mod datacenter;
mod dialects;
mod evpn;
mod examples;
mod history;
mod hosts;
mod imports;
mod linux;
mod matching;
mod networks;
mod nightly;
mod outputs;
mod real;
mod released;
mod scratch;
mod switches;
