//! The options that take one of a few words. A variant's doc comment is its help on the command
//! line.

/// Declares an option that takes one of a few words, in a file and as a flag.
macro_rules! choice {
    ($(#[$meta:meta])* $name:ident { $($body:tt)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize, clap::ValueEnum)]
        #[serde(rename_all = "kebab-case")]
        #[non_exhaustive]
        pub enum $name { $($body)* }
    };
}
pub(crate) use choice;

choice! {
    /// What a fixed width counts.
    // A doc comment would only repeat the name, and lengthen the help.
    #[allow(missing_docs)]
    Unit { Chars, Bytes }
}

choice! {
    /// How variable-length records state their length.
    RecordFormat {
        /// A 4-byte word before each record, which counts itself
        Rdw,
        /// The same, in blocks that have such a word too
        Bdw,
        /// A word that does not count itself
        RdwData,
        /// A little-endian word that counts itself
        RdwLe,
        /// A little-endian word that does not count itself
        RdwLeData,
    }
}

choice! {
    /// Whether the day or the month comes first.
    #[allow(missing_docs)]
    DateOrder { Dmy, Mdy }
}

choice! {
    /// What becomes of a bad row.
    OnError {
        /// Stop at the first bad row
        Fail,
        /// Drop bad rows
        Skip,
        /// Keep them: bad cells null, short rows padded, extra fields cut
        Null,
    }
}

choice! {
    /// How a number is stored, where it is not plain text.
    Storage {
        /// A digit a byte, with the sign punched over one of them or beside them
        Zoned,
        /// Two digits a byte, then the sign
        Packed,
        /// Two digits a byte, and no sign
        UnsignedPacked,
        /// Big-endian
        Binary,
        /// Little-endian
        BinaryLe,
        /// Big-endian in an EBCDIC file, else little-endian
        Native,
        /// As printed: with a point, commas, a currency, a sign at either end
        Edited,
        /// IBM's format in an EBCDIC file, else little-endian IEEE
        Float,
        IbmFloat,
        /// Big-endian
        IeeeFloat,
        IeeeFloatLe,
    }
}

choice! {
    /// Where a stored number keeps its sign.
    Sign { Trailing, Leading, TrailingSeparate, LeadingSeparate, Unsigned }
}

choice! {
    /// What becomes of the repetitions that a record does not use.
    OccursSpace {
        /// They keep their room
        Full,
        /// Later fields move up, and the record is shorter
        Shifted,
        /// Later fields move up, and the record keeps its length
        Padded,
    }
}

choice! {
    /// How COMP-1 and COMP-2 are stored.
    FloatFormat {
        /// IBM's hexadecimal format
        Ibm,
        /// IEEE 754, big-endian
        Ieee,
        /// IEEE 754, little-endian
        IeeeLe,
    }
}

choice! {
    /// How text of two bytes a character is stored.
    Characters {
        /// UTF-16, big-endian, whatever the file's encoding
        National,
        /// In the file's code page, with no shift bytes
        DoubleByte,
    }
}

impl Sign {
    /// The bytes that it takes beside the digits.
    pub fn width(self) -> usize {
        matches!(self, Self::LeadingSeparate | Self::TrailingSeparate).into()
    }
}

impl Storage {
    /// Whether its bytes are not text, so that one of them may happen to equal a line end or a
    /// space.
    pub fn is_binary(self) -> bool {
        !matches!(self, Self::Zoned | Self::Edited)
    }

    /// Whether it is a floating-point format.
    pub fn is_float(self) -> bool {
        matches!(
            self,
            Self::Float | Self::IbmFloat | Self::IeeeFloat | Self::IeeeFloatLe
        )
    }
}
