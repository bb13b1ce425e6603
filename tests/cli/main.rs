//! Runs the built command on the fixtures, and on copies of them with known damage.

mod bad_input;
mod check;
mod damage;
mod diff;
mod exfat;
mod expect;
mod extract;
mod hostile;
mod layers;
mod locating;
mod manual;
mod old_and_embedded;
mod partitions;
mod picture;
mod profiles;
mod random_damage;
mod reading;
mod snapshots;
mod support;
mod undelete;
mod worked_example;
mod wrappings;
