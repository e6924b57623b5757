//! The assignments in a setup. Two kinds are applied: `V = .` where `V` has certain codes, and
//! `V = V / 100`, which gives implied decimal places.

use super::SetupResult;
use super::builder::Setup;
use super::condition::{Code, Condition};
use super::cursor::Cursor;
use super::token::{Token, TokenKind};

/// Applies `target = value` for the rows where `condition` holds, if that only makes codes missing.
/// Returns whether it does.
pub fn assign_where(
    setup: &mut Setup,
    target: Token<'_>,
    mut value: Cursor<'_>,
    condition: Cursor<'_>,
) -> SetupResult<bool> {
    let is_null = Code::read(&mut value).is_some_and(|code| code.is_null()) && value.is_done();
    match Condition::parse(condition) {
        Some(condition) if is_null && condition.name.is(target.text) => {
            let indexes = setup.find(target.text).to_vec();
            setup.add_missing(&indexes, &condition.codes, target)?;
            Ok(true)
        }
        _ => leave_assignment(setup, target).map(|()| false),
    }
}

/// Applies `target = value` for all rows. Any other formula than a division by a power of ten is
/// refused, since each value that we read would be wrong.
pub fn assign(setup: &mut Setup, target: Token<'_>, value: Cursor<'_>) -> SetupResult<()> {
    let indexes = setup.find(target.text).to_vec();
    if indexes.is_empty() {
        setup.leave_unapplied(target);
    }
    let places = moved_places(target, value);
    for index in indexes {
        let variable = setup.change(index, target)?;
        if places.and_then(|n| variable.move_point(n)).is_none() {
            let message = format!("this would change every value of {}", target.text);
            let help = "remove the statement to read the values as they are in the data";
            return Err(target.error(message).with_help(help));
        }
    }
    Ok(())
}

/// Notes that an assignment to `target` is not applied.
pub fn leave_assignment(setup: &mut Setup, target: Token<'_>) -> SetupResult<()> {
    let indexes = setup.find(target.text).to_vec();
    leave_recode(setup, &indexes, target)
}

/// Notes that the statement at `token` is not applied to the variables at `indexes`.
pub fn leave_recode(setup: &mut Setup, indexes: &[usize], token: Token<'_>) -> SetupResult<()> {
    setup.leave_unapplied(token);
    for &index in indexes {
        setup.change(index, token)?.is_recoded = true;
    }
    Ok(())
}

/// The 2 of `target / 100` or `target * 0.01`.
fn moved_places(target: Token<'_>, mut value: Cursor<'_>) -> Option<u8> {
    let has_parentheses = value.accept("(");
    value.expect(target.text).ok()?;
    let operator = value.next()?;
    let factor = value.next_of(TokenKind::Number)?;
    if has_parentheses != value.accept(")") || !value.is_done() {
        return None;
    }
    let (whole, fraction) = factor.text.split_once('.').unwrap_or((factor.text, ""));
    let whole = whole.trim_start_matches('0');
    let fraction = fraction.trim_end_matches('0');
    let places = match operator.text {
        "/" if fraction.is_empty() && whole.trim_end_matches('0') == "1" => whole.len() - 1,
        "*" if whole.is_empty() && fraction.trim_start_matches('0') == "1" => fraction.len(),
        _ => return None,
    };
    places.try_into().ok()
}
