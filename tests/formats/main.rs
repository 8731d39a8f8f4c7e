//! Reading and writing files, through the public interface.

#![cfg(feature = "formats")]

mod damage;
mod labels;
mod mrf;
mod opengm;
mod real;
mod round_trip;
mod saved_as;
mod support;
mod toulbar2;
mod uai;
