// Two sequences add to one balance, and under some orders a deposit is lost. exploreSchedules finds such an
// order and replays it. Once one sequence owns the balance, no order loses anything.
//
//   node --import tsx examples/lost-update.ts
import { createTaskRunner, type TaskRunner } from 'taskloom';
import { exploreSchedules, ScheduleError, TaskEnvironment } from 'taskloom/testing';

/** A store that is read and written in separate steps, as a file or a remote cache is. */
class Store {
  value = 0;
  private readonly io = createTaskRunner({ name: 'store' });

  async read(): Promise<number> {
    return this.io.postTask(() => this.value, { name: 'read' });
  }

  async write(value: number): Promise<void> {
    await this.io.postTask(() => (this.value = value), { name: `write ${value}` });
  }
}

type Deposit = (amount: number) => PromiseLike<void>;

/** The bug: each caller reads and writes from its own sequence. */
function sharedAccount(store: Store): Deposit {
  return async (amount) => store.write((await store.read()) + amount);
}

/** The fix: a task keeps its sequence's turn across its awaits, so no deposit starts in the middle of another. */
function ownedAccount(store: Store): Deposit {
  const owner = createTaskRunner({ name: 'account' });
  const deposit = sharedAccount(store);
  return (amount) => owner.postTask(() => deposit(amount), { name: `add ${amount}` });
}

/** The shop has more to do before it pays, so in the usual order the two deposits never meet. */
function twoDeposits(openAccount: (store: Store) => Deposit): (environment: TaskEnvironment) => Promise<void> {
  return async (environment) => {
    const store = new Store();
    const deposit = openAccount(store);
    const pay = (payer: TaskRunner, amount: number): unknown =>
      payer.postTask(() => deposit(amount), { name: `deposit ${amount}` });

    pay(createTaskRunner({ name: 'payroll' }), 100);
    const shop = createTaskRunner({ name: 'shop' });
    for (const name of ['find order', 'check return', 'approve refund']) shop.postTask(() => {}, { name });
    pay(shop, 20);

    await environment.runUntilIdle();
    if (store.value !== 120) throw new Error(`The balance is ${store.value}, not 120`);
  };
}

async function failureOf(exploration: Promise<void>): Promise<ScheduleError> {
  try {
    await exploration;
  } catch (error) {
    if (error instanceof ScheduleError) return error;
    throw error;
  }
  throw new Error('No order lost a deposit');
}

{
  await using usual = new TaskEnvironment();
  await twoDeposits(sharedAccount)(usual);
  console.log('In the usual order, the shared account passes its test.\n');
}

const found = await failureOf(exploreSchedules(twoDeposits(sharedAccount), { runs: 1000 }));
console.log(`${found.message}\n`);

const replayed = await failureOf(exploreSchedules(twoDeposits(sharedAccount), { seed: found.seed, runs: 1 }));
console.log(`The replay took ${replayed.order.join() === found.order.join() ? 'the same' : 'another'} order.`);

await exploreSchedules(twoDeposits(ownedAccount), { runs: 500 });
console.log('With one owner, 500 runs lost nothing.');
