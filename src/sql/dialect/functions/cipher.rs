//! AES and HMAC, with the bytes laid out as Spark has them: the initialisation vector (IV), the
//! ciphertext, and for GCM the tag.

use aws_lc_rs::cipher::{
    self, DecryptionContext, EncryptionContext, PaddedBlockDecryptingKey, PaddedBlockEncryptingKey,
    UnboundCipherKey,
};
use aws_lc_rs::error::Unspecified;
use aws_lc_rs::{aead, hmac, rand};

use super::FunctionTable;
use super::compiled::CompiledArg;
use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::row::ArgRow;
use crate::sql::dialect::sql_value::EvalError;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::*;

pub const FUNCTIONS: FunctionTable = &[
    ("aes_encrypt", aes_encrypt),
    ("aes_decrypt try_aes_decrypt", aes_decrypt),
    ("hmac", hmac),
];

/// `hmac(key, message, algorithm)`.
fn hmac(mut call: Call) -> Result<TypedExpr> {
    if call.args.len() == 2 {
        call.args.push(TypedExpr::text("SHA-256"));
    }
    let call = call.coerce(&[Binary, Binary, Text])?.hide_args();
    let algorithm = CompiledArg::new(&call, 2, hmac_algorithm)?;
    call.try_map_rows(Binary, move |row| {
        if row.bytes(0).is_empty() {
            return Err(EvalError::Invalid("the key is empty"));
        }
        let key = algorithm.with(row, |digest| Ok(hmac::Key::new(*digest, row.bytes(0))))?;
        Ok(hmac::sign(&key, row.bytes(1)).as_ref().to_vec().into())
    })
}

fn hmac_algorithm(name: &str) -> Result<hmac::Algorithm, String> {
    match name
        .to_ascii_uppercase()
        .replacen("SHA-", "SHA", 1)
        .as_str()
    {
        "SHA1" => Ok(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY),
        "SHA224" => Ok(hmac::HMAC_SHA224),
        "SHA256" => Ok(hmac::HMAC_SHA256),
        "SHA384" => Ok(hmac::HMAC_SHA384),
        "SHA512" => Ok(hmac::HMAC_SHA512),
        _ => Err(format!(
            "hmac takes SHA-1, SHA-224, SHA-256, SHA-384 or SHA-512, not '{name}'"
        )),
    }
}

/// `aes_encrypt(plain, key, mode, padding, iv, aad)`. Without an IV, each row gets a random one.
fn aes_encrypt(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(2, &[Binary, Binary, Text, Text, Binary, Binary])?;
    let mode = Mode::of(&call)?;
    call.hide_args().try_map_rows(Binary, move |row| {
        let aes = Aes::new(mode, row.bytes(1), optional_bytes(row, 5))?;
        let mut iv = optional_bytes(row, 4).to_vec();
        if iv.is_empty() {
            iv.resize(mode.iv_length(), 0);
            rand::fill(&mut iv).map_err(|_| EvalError::Invalid("there are no random bytes"))?;
        }
        let sealed = aes.encrypt(&iv, row.bytes(0).to_vec()).map_err(|_| {
            EvalError::Invalid("the IV must have 12 bytes for GCM, 16 for CBC and none for ECB")
        })?;
        Ok([iv, sealed].concat().into())
    })
}

/// `aes_decrypt(sealed, key, mode, padding, aad)`.
fn aes_decrypt(call: Call) -> Result<TypedExpr> {
    const NOT_DECRYPTED: EvalError = EvalError::Invalid("this key does not decrypt the value");
    let call = call.coerce_optional(2, &[Binary, Binary, Text, Text, Binary])?;
    let mode = Mode::of(&call)?;
    call.hide_args().try_map_rows(Binary, move |row| {
        let aes = Aes::new(mode, row.bytes(1), optional_bytes(row, 4))?;
        let parts = row.bytes(0).split_at_checked(mode.iv_length());
        let (iv, sealed) = parts.ok_or(NOT_DECRYPTED)?;
        let plain = aes.decrypt(iv, &mut sealed.to_vec());
        Ok(plain.map_err(|_| NOT_DECRYPTED)?.into())
    })
}

fn optional_bytes(row: ArgRow<'_>, arg: usize) -> &[u8] {
    if row.has(arg) { row.bytes(arg) } else { &[] }
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Ecb,
    Cbc,
    Gcm,
}

impl Mode {
    /// The mode that the third and fourth arguments name. Each mode has only one padding.
    fn of(call: &Call) -> Result<Self> {
        let word = |index: usize, default: &'static str| -> Result<String> {
            if index >= call.args.len() {
                return Ok(default.into());
            }
            let given = call.literal_arg(index, TypedExpr::literal_text)?;
            Ok(given.to_uppercase())
        };
        match (word(2, "GCM")?.as_str(), word(3, "DEFAULT")?.as_str()) {
            ("ECB", "DEFAULT" | "PKCS") => Ok(Self::Ecb),
            ("CBC", "DEFAULT" | "PKCS") => Ok(Self::Cbc),
            ("GCM", "DEFAULT" | "NONE") => Ok(Self::Gcm),
            _ => Err(Error::usage(
                "AES takes GCM with the padding NONE, or CBC or ECB with PKCS",
            )),
        }
    }

    fn iv_length(self) -> usize {
        match self {
            Self::Ecb => 0,
            Self::Cbc => cipher::AES_CBC_IV_LEN,
            Self::Gcm => aead::NONCE_LEN,
        }
    }
}

/// A key, with the algorithms for its length.
struct Aes<'a> {
    mode: Mode,
    key: &'a [u8],
    /// Additional data, which GCM authenticates and does not encrypt.
    aad: aead::Aad<&'a [u8]>,
    block: &'static cipher::Algorithm,
    gcm: &'static aead::Algorithm,
}

impl<'a> Aes<'a> {
    fn new(mode: Mode, key: &'a [u8], aad: &'a [u8]) -> Result<Self, EvalError> {
        if mode != Mode::Gcm && !aad.is_empty() {
            return Err(EvalError::Invalid("only GCM takes additional data"));
        }
        let (block, gcm) = match key.len() {
            16 => (&cipher::AES_128, &aead::AES_128_GCM),
            24 => (&cipher::AES_192, &aead::AES_192_GCM),
            32 => (&cipher::AES_256, &aead::AES_256_GCM),
            _ => return Err(EvalError::Invalid("the key must have 16, 24 or 32 bytes")),
        };
        let aad = aead::Aad::from(aad);
        Ok(Self {
            mode,
            key,
            aad,
            block,
            gcm,
        })
    }

    fn encrypt(self, iv: &[u8], mut bytes: Vec<u8>) -> Result<Vec<u8>, Unspecified> {
        let block_key = || UnboundCipherKey::new(self.block, self.key);
        match self.mode {
            Mode::Ecb if !iv.is_empty() => return Err(Unspecified),
            Mode::Ecb => {
                PaddedBlockEncryptingKey::ecb_pkcs7(block_key()?)?.encrypt(&mut bytes)?;
            }
            Mode::Cbc => {
                let context = EncryptionContext::Iv128(iv.try_into()?);
                let key = PaddedBlockEncryptingKey::cbc_pkcs7(block_key()?)?;
                key.less_safe_encrypt(&mut bytes, context)?;
            }
            Mode::Gcm => {
                let nonce = aead::Nonce::try_assume_unique_for_key(iv)?;
                let key = aead::LessSafeKey::new(aead::UnboundKey::new(self.gcm, self.key)?);
                key.seal_in_place_append_tag(nonce, self.aad, &mut bytes)?;
            }
        }
        Ok(bytes)
    }

    fn decrypt(self, iv: &[u8], bytes: &mut [u8]) -> Result<Vec<u8>, Unspecified> {
        let block_key = || UnboundCipherKey::new(self.block, self.key);
        let plain = match self.mode {
            // Java takes no blocks as an empty text, although even that has a block of padding.
            Mode::Ecb | Mode::Cbc if bytes.is_empty() => bytes,
            Mode::Ecb => {
                let key = PaddedBlockDecryptingKey::ecb_pkcs7(block_key()?)?;
                key.decrypt(bytes, DecryptionContext::None)?
            }
            Mode::Cbc => {
                let key = PaddedBlockDecryptingKey::cbc_pkcs7(block_key()?)?;
                key.decrypt(bytes, DecryptionContext::Iv128(iv.try_into()?))?
            }
            Mode::Gcm => {
                let nonce = aead::Nonce::try_assume_unique_for_key(iv)?;
                let key = aead::LessSafeKey::new(aead::UnboundKey::new(self.gcm, self.key)?);
                key.open_in_place(nonce, self.aad, bytes)?
            }
        };
        Ok(plain.to_vec())
    }
}
