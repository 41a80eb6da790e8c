import { Suspense } from 'react';
import { cached, fresh, plain } from './api.js';

const Text = async ({ load, path }) => <p>{await load(path)}</p>;
const five = (load, path) => [1, 2, 3, 4, 5].map((key) => <Text key={key} load={load} path={path} />);

export default function Page() {
  return (
    <main>
      {five(cached, '/cached')}
      <Suspense>{five(fresh, '/fresh')}</Suspense>
      <Suspense>{five(plain, '/plain')}</Suspense>
    </main>
  );
}
