//! A solver for dissolving bubbles and evaporating drops of real mixtures.

mod case;
